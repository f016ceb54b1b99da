import time

import numba

import branchlab


def test_compiling_inside_a_solve_takes_none_of_its_time():
    class Compiler:
        def attach(self, tree, solver):
            function = numba.njit(lambda x: x + 1)
            wall, counted = time.perf_counter(), solver.seconds
            function(1)
            self.counted = solver.seconds - counted
            self.wall = time.perf_counter() - wall

    instance, compiler = branchlab.generate("indset", nodes=10), Compiler()
    branchlab.solve(instance, problem="indset", observers=[compiler])
    assert compiler.counted < compiler.wall / 2
