import shutil
from pathlib import Path

import pandas as pd

import tripline

PHOENIX = Path(__file__).parents[2] / "examples" / "phoenix.yaml"
PUT = {"type": "put", "spot": 80, "strike": 80, "expiry": "179d", "rate": 0.04, "vol": 0.25}


def test_a_frame_names_clause_files_from_the_working_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    note = Path(shutil.copy(PHOENIX, tmp_path))
    book = pd.DataFrame([
        {"clause": "phoenix.yaml", "quantity": -3},
        {"clause": Path("phoenix.yaml"), "coupon": 2.125, "vol": 0.25},
        {"clause": note, "protection": 70},
        PUT,
    ])
    alone = [
        tripline.price(note, tol=0.01),
        tripline.price(note, tol=0.01, set={"coupon": 2.125, "vol": 0.25}),
        tripline.price(note, tol=0.01, set={"protection": 70}),
        tripline.price(PUT, tol=0.01),
    ]
    assert list(tripline.price(book, tol=0.01)["price"]) == [one["price"].iloc[0] for one in alone]
