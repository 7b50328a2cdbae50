import numpy as np
import yaml
from helpers import QUICK, summary

from distinv.inference.surrogate.model import Surrogate

MODEL = """
import numpy as np

def curve(members):
    with open("calls", "a") as calls:
        calls.write("x" * len(members))
    size, offset, rate = members.T[..., None]
    return offset + size * np.exp(-rate * np.linspace(0, 2, 6))
"""


def test_a_case_trains_a_network_that_stands_in_for_its_exact_model(distinv, tmp_path, undrawn):
    (tmp_path / "model.py").write_text(MODEL)
    rate = {"distribution": "log_uniform", "low": 0.3, "high": 3, "truth": 1}
    case = {
        "forward": {"target": "net.safetensors"},
        "exact": {"target": "model.py:curve"},
        "parameters": {"size": {"mean": 2, "std": 0.3, "truth": 2.2}, "offset": 1, "rate": rate},
        "noise": {"absolute": 0.03},
    }
    (tmp_path / "case.yaml").write_text(yaml.safe_dump(case, sort_keys=False))
    given = ["case=case.yaml", *QUICK]
    small = ["train.samples=500", "train.steps=500", "train.width=16", "train.depth=2"]
    small += ["train.batch_size=64", "executor.threads=1", "output.dir=training"]
    output = distinv("train", *given, *small, "out=net.safetensors")
    assert "noise deviations RMS" in output
    errors = Surrogate.open(tmp_path / "net.safetensors").card.errors
    assert max(each["rms"] for each in errors.values()) < 0.3
    runs = (tmp_path / "calls").stat().st_size
    distinv("resume=training", "out=again.safetensors")
    assert (tmp_path / "calls").stat().st_size < runs + 10

    given += ["method=esmda", "ensemble.size=300"]
    assert "outside the range" not in distinv(*given, "output.dir=net")
    distinv(*given, "forward.target=model.py:curve", "output.dir=exact")
    for name, exact in summary("exact")["parameters"].items():
        found = summary("net")["parameters"][name]
        assert np.abs(found["median"] - exact["median"]) < 0.3 * exact["std"]
    assert "rate is beyond 0.3 to 3" in distinv(*given, "parameters.rate.high=9")
    assert "trained with offset fixed at 1" in distinv(*given, "parameters.offset=2", status=2)
