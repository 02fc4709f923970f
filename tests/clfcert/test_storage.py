import json
import os

import pytest

from clfcert.storage import certificate_bytes, write_atomically


@pytest.mark.skipif(os.name != "posix", reason="needs links and permission bits")
def test_a_replaced_file_keeps_its_links_and_permissions(tmp_path):
    file, link = tmp_path / "file", tmp_path / "link"
    file.write_text("old")
    file.chmod(0o640)
    link.symlink_to(file)
    write_atomically(link, b"new")
    assert (file.read_text(), file.stat().st_mode & 0o777) == ("new", 0o640)
    assert link.is_symlink()
    assert sorted(tmp_path.iterdir()) == [file, link]


def test_the_layout_keeps_content_and_order_and_gives_each_goal_one_line():
    steps = [{"rule": "sum", "terms": [{"facts": ["a"] * 100}]}]
    document = {
        "problem": {"name": "θ\n\ud800", "parameters": {"z": "1", "a": "z"}, "inputs": {}},
        "claim": {"V": "x" * 200, "dwell_time": None, "actions": [{"phi": "y" * 200}, {}]},
        "proof": {"goals": {"first": steps}},
    }
    text = certificate_bytes(document).decode()
    assert json.dumps(json.loads(text)) == json.dumps(document)
    assert f'      "first": {json.dumps(steps, separators=(",", ":"))}' in text.split("\n")
