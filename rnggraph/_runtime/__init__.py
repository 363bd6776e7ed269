"""What every stage needs, and that has nothing to do with clustering.

`jit.py` compiles kernels with numba, `simd.py` gives them a vector type, and `workers.py` runs
tasks on threads: start with these three. `limits.py` refuses a job that is too large for the free
memory that `memory.py` finds. The other modules check arguments, name the array types, convert
Arrow arrays, import slow modules lazily, and keep internal names out of pickles.
"""
