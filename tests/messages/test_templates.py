"""Every message has a template in every language, and the code gives each template exactly its parameters."""

import ast
import pickle
import re
import string
from pathlib import Path

import pytest

import noisemap
from noisemap.assessment import verdicts
from noisemap.catalogues.structures import STRUCTURES
from noisemap.emission.cnossos import rail
from noisemap.messages.text import FOLDER, LANGUAGES, Message, some, templates, term
from tests.support import LONG, TRAIN, beside, lines

PACKAGE = Path(noisemap.__file__).parent
TOPICS = sorted({file.stem for file in FOLDER.glob("*/*.toml")})
# The keys of these topics are put together while running, or in a page's script.
COMPOSED = {"catalogue", "map", "progress", "remedy", "report", "term", "use"}


def parameters(text):
    return {name for _, name, _, _ in string.Formatter().parse(text) if name}


def catalogue(language):
    return {f"{topic}.{name}": text for topic in TOPICS for name, text in templates(language, topic).items()}


def nodes(kind):
    for file in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, kind):
                yield f"{file.relative_to(PACKAGE)}:{node.lineno}", node


@pytest.mark.parametrize("language", LANGUAGES[1:])
def test_each_language_has_every_message_with_the_same_parameters(language):
    english, other = catalogue("en"), catalogue(language)
    assert english.keys() == other.keys()
    assert [key for key in english if parameters(english[key]) != parameters(other[key])] == []


def test_the_code_gives_each_template_its_parameters():
    english, checked, wrong = catalogue("en"), 0, []
    for where, call in nodes(ast.Call):
        name = ast.unparse(call.func)
        prefix = "" if name == "Message" else "report." if name in ("say", "self.say") else None
        if prefix is not None and isinstance(call.args[0], ast.Constant) and all(each.arg for each in call.keywords):
            key, checked = prefix + call.args[0].value, checked + 1
            if key not in english or parameters(english[key]) != {each.arg for each in call.keywords}:
                wrong.append(f"{where} {key}")
    assert checked > 800 and wrong == []


def test_no_template_is_left_over():
    named = {node.value for _, node in nodes(ast.Constant) if isinstance(node.value, str)}
    composed = (*(f"{topic}." for topic in COMPOSED), "qgis.input_")
    labels = {f"common.{word}" for word in ("warning", "default", "skipped", "assumption", "error")}
    assert [key for key in catalogue("en").keys() - named - labels if not key.startswith(composed)] == []


def test_the_words_of_the_data_have_messages():
    fixed = {value for name, value in vars(verdicts).items() if name.isupper() and isinstance(value, str)}
    assert fixed | set(STRUCTURES) <= templates("en", "term").keys()
    entries = {"decay": STRUCTURES, "vehicle": rail.vehicles(), "track": rail.tracks()}
    assert {f"{kind}_{name}" for kind, names in entries.items() for name in names} == set(templates("en", "catalogue"))


def test_a_message_is_english_text_that_knows_its_other_languages():
    message = Message("layer.tunnel", count=1200, noun=term("track"), names=some("abcde", 2))
    assert message == "1,200 tracks in a tunnel, taken as silent: a; b; and 3 more."
    japanese = pickle.loads(pickle.dumps(message)).text("ja")
    assert "軌道 1,200" in japanese and not re.search("[a-z]{2}", japanese)


def test_users_text_is_no_template():
    assert Message("common.did_you_mean", nearest="{0} {x:a|b}").text("ja").count("{0} {x:a|b}") == 1


def test_notes_and_errors_name_features_in_the_readers_language():
    rail = lines(LONG, LONG, **TRAIN, structure=["tunnel", "at_grade"])
    notes = noisemap.run(rail=rail, receivers=beside([25]), grid=False).notes
    tunnel = next(note for note in notes if note.code == "tunnel")
    assert tunnel.features == ("the rail frame, feature 0",)
    assert "の地物 0" in tunnel.message.text("ja")
    with pytest.raises(noisemap.InputError) as refusal:
        noisemap.check(rail=rail.assign(speed_kmh="fast"))
    assert "の地物 0：speed_kmh が" in refusal.value.problems[0].text("ja")


def test_the_command_speaks_the_chosen_language(cli, tmp_path, monkeypatch):
    missing = tmp_path / "none.toml"
    assert cli("--language", "ja", "check", missing).err.startswith("エラー")
    assert cli("check", missing).err.startswith("error")
    monkeypatch.setenv("NOISEMAP_LANGUAGE", "ja")
    assert cli("check", missing).err.startswith("エラー")
