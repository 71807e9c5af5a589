"""Records rare-formats.json: a parcellated label file, as nibabel writes it."""
import base64
import json
from pathlib import Path

import numpy as np
from nibabel import cifti2


def vertices(*indices):
    return cifti2.BrainModelAxis.from_surface(list(indices), 5, "CortexLeft")


parcels = cifti2.ParcelsAxis.from_brain_models([("V1", vertices(0, 1)), ("MT", vertices(3))])
labels = cifti2.LabelAxis(["networks"], {2: ("dorsal", (0, 1, 0, 1)), 7: ("visual", (1, 0, 0, 1))})
image = cifti2.Cifti2Image(np.array([[7, 2]], np.float32), (labels, parcels))
recorded = {"plabel": [{"file": base64.b64encode(image.to_bytes()).decode()}]}
Path(__file__).with_name("rare-formats.json").write_text(json.dumps(recorded) + "\n")
