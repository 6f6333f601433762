import sshape


def test_a_log_is_read(tmp_path):
    (path := tmp_path / "run.log").write_text("LOGGER 1\n@0 a=1 b=2\n@60 a=2\n@120 b=5 a=4\n")
    frame = sshape.read(path).dropna()
    assert frame[["curve", "x", "y"]].to_numpy().tolist() == [
        ["a", 0, 1], ["a", 60, 2], ["a", 120, 4], ["b", 0, 2], ["b", 120, 5],
    ]  # fmt: skip


def test_other_files_are_left_alone(tmp_path):
    (path := tmp_path / "run.csv").write_text("t,a\n0,1\n1,2\n2,4\n")
    assert sshape.read(path)["y"].tolist() == [1, 2, 4]
