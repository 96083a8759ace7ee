"""What runs a model's equations. Neither a model's user nor its author need read it.

In the order in which a call meets them:

    subclasses   complete and check the class that an author wrote
    parameters   declare, check, name and list a model's parameters
    tables       read a table of changes or of sets, as people save them
    timeline     the years of a run, cut into periods by its changes
    sets         turn the rows of a sweep's table into models
    stacks       hold many parameter sets in one model
    states       check a state, and warn of a doubtful start
    flows        call the equations safely, and find the new infections in them
    running      solve one set or many, and add the totals
    records      remember which parameters made each row of a run
    tracing      find a table's rows in that record
    reading      read a run by those parameters, or warn
"""
