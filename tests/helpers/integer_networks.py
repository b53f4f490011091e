"""Independent checks of a model with integers."""

import highspy
import numpy as np
import scipy.sparse as sp


def highs_optimum(model):
    """The optimum and HiGHS's bound on it, or None for an infeasible model."""
    highs = model.to_highspy(set_names=False)
    highs.setOptionValue("output_flag", False)
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getInfo().objective_function_value, highs.getInfo().mip_dual_bound


def is_whole_and_feasible(model):
    """Checked on linopy's own matrices, with nothing of ours."""
    matrices = model.matrices
    x, matrix = matrices.sol, sp.csr_array(matrices.A)
    over = matrix @ x - matrices.b
    missed = np.select([matrices.sense == "<", matrices.sense == ">"], [over, -over], abs(over))
    whole = x[matrices.vtypes != "C"]
    return bool(
        (missed <= 1e-6 * np.maximum(abs(matrix) @ abs(x), 1.0)).all()
        and (np.maximum(matrices.lb - x, x - matrices.ub) <= 1e-6).all()
        and (whole == np.round(whole)).all()
    )
