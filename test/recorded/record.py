"""Records what the Python peers give on the tests' inputs. Usage: python record.py [NAME…]

Each record_NAME.py has a function `record`, whose result becomes NAME.json.
"""

import base64
import importlib
import json
import sys
import warnings
from pathlib import Path

import nibabel
import nilearn
import numpy as np
import scipy
import sklearn

HERE = Path(__file__).parent


def plain(value):
    """JSON for a result: images with x fastest, files in Base64, NaN as null."""
    if isinstance(value, nibabel.Nifti1Pair):
        return plain(dict(shape=value.shape, affine=value.affine, data=value.get_fdata().ravel("F")))
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    if isinstance(value, (np.ndarray, np.generic)):
        return plain(value.tolist())
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return None if np.isnan(value) else int(value) if value.is_integer() else float(f"{value:.10g}")
    return value


warnings.simplefilter("ignore")
peers = {module.__name__: module.__version__ for module in (nilearn, nibabel, sklearn, scipy)}
for name in sys.argv[1:] or [path.stem.removeprefix("record_") for path in sorted(HERE.glob("record_*.py"))]:
    results = dict(peers=peers, **importlib.import_module(f"record_{name}").record())
    lines = [f"{json.dumps(key)}:{json.dumps(plain(value), separators=(',', ':'))}" for key, value in results.items()]
    (HERE / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
