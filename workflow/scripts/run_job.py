"""What every rule runs. Arguments: the folder of the epiflow package, the results folder, the job.

The package is loaded from that folder, so that the job runs the very code that planned it, even in
a conda environment that holds only epiflow's dependencies.
"""

import sys
from importlib import import_module, util

package, root, name = sys.argv[1:]
spec = util.spec_from_file_location("epiflow", f"{package}/__init__.py")
assert spec and spec.loader
sys.modules["epiflow"] = util.module_from_spec(spec)
spec.loader.exec_module(sys.modules["epiflow"])
import_module("epiflow.pipeline.client").main(root, name)
