"""One problem in each benchmark layout. The best selection is worth 9 in all."""

PROBLEMS = {
    "pisinger": "3 5\n4 2\n5 3\n6 4.5\n1 1 0\n",
    "pisinger-hard": "p_1\nn 3\nc 5\nz 9\ntime 0.00\n1,4,2,1\n2,5,3,1\n3,6,4,0\n-----\n",
    "jooken": "3\n0 4 2\n1 5 3\n2 6 4\n5\n",
    "mknap1": " 1\n 3 2 9\n 4 5\n 6\n 2 3 1\n 1 1 9\n 5 8\n",
    "mknap2": "Some prose.\n problem P.DAT\n +++++++\n 2 3\n 4 5 6\n 5 8\n 2 3 1\n 1 1 9\n\n 9\n",
    "mmkp": " 2 2 2\n 5 5\n 1\n 4.00 2 1\n 6.00 4 1\n 2\n 5.00 3 1\n 1.00 1 1\n"
    " Solutions by  Exact Solution\n 0 0 9.00",
}
