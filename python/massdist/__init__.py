"""Compare weighted point clouds: optimal transport, MMD, what changed, and whether it drifted.

    found = massdist.transport(x, y, blur=0.05, reach=0.5)
    print(found)

Points are the rows of anything that NumPy takes for an array of real numbers. The defaults are those of the command
`massdist`, a result has its JSON keys as attributes, and it prints as its words. Bad input raises ValueError.
`massdist.torch` has losses for PyTorch.
"""

from ._change import Change, change
from ._drift import Drift, Reference, drift
from ._kernels import MMD, kernel_sum, mmd
from ._many import Barycenter, Matrix, barycenter, matrix
from ._results import Figures, MassdistWarning, NotConverged, Result
from ._transport import Plan, Transport, transport

__version__ = "0.3.0"

__all__ = [
    "transport", "mmd", "kernel_sum", "change", "drift", "matrix", "barycenter", "Reference",
    "Result", "Figures", "Transport", "Plan", "MMD", "Change", "Drift", "Matrix", "Barycenter",
    "NotConverged", "MassdistWarning",
]
