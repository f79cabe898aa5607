"""Tracing: run a function once over the real items, with only their marks unknown.

Whatever reads no mark is simply computed, so indices, keys, dates and recursion need no analysis.
Where a branch hangs on marks, both sides run and their results are merged. What is left is a graph
of operations on the marks, from which `knapfold.steps` makes a step program.

Values
    symbols, truths        what stands for a value that depends on marks; choices and their logic
    subject, positions     the structure, as the function sees it; reading at such a position
    numeric, bits          arithmetic, and the operators on bits
    merging                one value for two branches
Paths
    control                forks, early exits, and the journal of what they change
    holding                what a list holds, and one container for the many that a name may have
    snapshots              that what real code has copied, or read early, does not change
    foreign                Python's own functions: run, tabulated, or left for the exploration
    curves                 a function of one count, as a table
Collections
    chains, folds          sequences whose length depends on marks, and what is carried along them
    indexing, ranking      their indices, slices and pairs; their greatest few
    containers, lists      going through a container; subscripts, changes and sorting of lists
    mappings               dicts, counters and sets, by key
    texts, patterns        strings as chains; a regular expression as an automaton
    grids, arrays          NumPy's arrays, and its functions
Operations
    applying, members      operators; attributes and subscripts
    methods                the methods of containers and strings
    standard, spelled_out  built-in functions, directly or as loops that are traced
    iterating, searching   those on iterables, and those of `re`
    calling                calls and the user's classes
Syntax
    evaluating, executing  expressions and statements
    matching, catching     `match`, and `try`
    looping, regions       which way a loop is run; what it reads and changes
    commuting              a loop in any order
    fusing                 a loop that goes on from where it stopped on a shorter chain
    deferring, purity      a loop that is left to Python, and that it has no effect
    walking                `while` along an index, or over a stack or a queue
    outcome                a function's verdict or value on a structure
Translating once
    shapes, turns          what values have in common; what differs between turns by the data alone
    recordings             a trace on parameters, and building it again
    repeating, entries     a long loop; the entry of a mapping that each of its turns has
    summarising            a recursion over a large tree
"""
