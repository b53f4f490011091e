from pathlib import Path

import pytest

from pypsa_hybrid_admm.support.text import decode

PATH = Path("buses.csv")


@pytest.mark.parametrize("word", ["Köln", "Tromsø", "°C", "€", "£/kWh", "plain"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_a_table_with_one_word(word, encoding):
    text = "name,x\n" + "7,1.5\n" * 40_000 + f"{word},2\n"
    assert decode(PATH, (text + "\x1a").encode(encoding)) == text


def test_the_users_encoding_counts():
    assert decode(PATH, "Томск,1".encode("koi8-r"), "koi8-r") == "Томск,1"
    with pytest.raises(ValueError, match="line 2: the text is not utf-8"):
        decode(PATH, "name\nKöln".encode("cp1252"), "utf-8")
    with pytest.raises(ValueError, match="not text"):
        decode(PATH, bytes(range(256)) * 4)
