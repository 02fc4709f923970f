import base64
import hashlib
import json
import re
from functools import cache
from html import unescape
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest
import sympy

import clfcert
from clfcert.using.report import mathml
from clfcert.using.report.page import page
from clfcert.using.report.statement import model_section, theorem_section
from clfcheck.core.expression import parse
from clfcheck.version import VERSION
from tests.clfcert.claims import ROOT, relay, triangle
from tests.clfcert.sampled import certified
from tests.clfcert.tools import chromium
from tests.clfcheck.core.support import changed
from tests.clfcheck.goals import SINK

# The report runs no script, so a second page frames it at each width and measures it.
PROBE = """<!DOCTYPE html><body><pre id="found"></pre>
<iframe src="report.html" width="1280" height="900"></iframe>
<iframe src="report.html" width="360" height="700"></iframe>
<script>onload = () => {
  const pages = [...document.querySelectorAll("iframe")].map(frame => frame.contentDocument);
  found.textContent = JSON.stringify(pages.map(page => ({
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    cut: [...page.querySelectorAll(".equation")].filter(line => line.scrollWidth > line.clientWidth).length,
    pictures: [...page.images].filter(image => image.naturalWidth > 0 && image.width > 280).length,
    typeset: page.querySelector("math") instanceof page.defaultView.MathMLElement,
  })));
};</script>"""


def page_of(source):
    certificate = clfcert.load(source)
    return page(certificate._use.basin, certificate._report)


@cache
def archived_page(name):
    if name == "late-cart":
        return certified(name)._use.page(certified(name)._report)
    if name == "long":
        long = "-x*(1 + " + " + ".join(f"0*x^{k}" for k in range(20)) + ")/(1 + 0*x + 0*x^2)"
        return page_of(changed(SINK, {"problem.dynamics.x": long}))
    return page_of(ROOT / f"certs/{name}.json")


def elements(html):
    found, parser = [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: found.append((tag, dict(attributes)))
    parser.feed(html)
    return found


@pytest.mark.parametrize(
    ("name", "pictures"),
    [("02-dc-motor", 5), ("09-heater-3", 6), ("14-heater-9", 6), ("late-cart", 3), ("long", 4)],
)
def test_chromium_shows_every_picture_and_nothing_overflows(name, pictures, tmp_path):
    (tmp_path / "report.html").write_text(archived_page(name), encoding="utf-8")
    (probe := tmp_path / "probe.html").write_text(PROBE)
    dom = chromium(tmp_path / "profile", "--allow-file-access-from-files", "--dump-dom", probe.as_uri())
    measured = json.loads(unescape(re.search(r'id="found">(.*?)</pre>', dom)[1]))
    assert measured == [{"overflow": 0, "cut": 0, "pictures": pictures, "typeset": True}] * 2


def test_a_sampled_report_states_the_ranges_the_hardware_and_every_obligation():
    html = archived_page("late-cart")
    shown = re.sub("<.*?>", "", html)
    assert "gain∈[0.9,1.1]" in shown and "push∈[−0.05,0.05]" in shown and "Delay0.05" in shown
    assert "in double and in single precision" in shown and "32 of 32" in shown
    listed = re.findall(r'<tr><td>([a-z]+)</td><td>(?!</td>).*class="holds"', html)
    assert listed == list(certified("late-cart")._report.obligations)


def test_projections_are_labelled_above_two_states_only():
    assert "<strong>projection</strong>" in archived_page("09-heater-3")
    assert "slice" not in re.sub(r'src="[^"]*"', "", archived_page("02-dc-motor"))


def test_only_the_obligations_that_apply_are_listed():
    listed = re.findall(r'<tr><td>([a-z]+)</td>.*class="holds"', page_of(triangle()))
    assert listed == ["form", "defined", "positive", "contained", "phi", "decrease"]


def test_names_stay_text_and_the_page_fetches_nothing():
    document = relay(name="</title><script>a</script>", up='"><img src=x>', down=r"$\frac{$ 温")
    document["problem"]["description"] = "<!-- <b>"
    html = page_of(document)
    assert "&lt;script&gt;a&lt;/script&gt;" in html
    assert not {"script", "link", "b", "iframe"} & {tag for tag, _ in elements(html)}
    sources = [
        found.get("src") or found["href"] for _, found in elements(html) if {"src", "href"} & found.keys()
    ]
    assert len(sources) == 4
    for source in sources:
        picture = ElementTree.fromstring(base64.b64decode(source.removeprefix("data:image/svg+xml;base64,")))
        assert picture.tag.endswith("svg")
    assert html == page_of(document)


def as_text(element):
    """Read typeset mathematics by what is visible, with no help from the nesting of rows."""
    parts = [as_text(child) for child in element]
    if element.tag == "mfrac":
        return f"(({parts[0]})/({parts[1]}))"
    if element.tag == "msup":
        return f"{parts[0]}**({parts[1]})"
    return (
        "*"
        if element.tag == "mspace"
        else (element.text or "".join(parts)).replace("−", "-").replace("·", "*")
    )


@pytest.mark.parametrize(
    "source",
    [
        "-x^2 - (y - z)*2*3",
        "x/y/z*2 - -x",
        "-(x + y)/(2*z)*sin(-x)^2",
        "(x^2)^3*(-y)^2 + x^-2",
        "x - (y - z) - (-(x*y))",
        "x*-y/(x/z)*(y/z)^2",
        "x - (x*y - z*(x + y + z + 1) - sin(x + y + z + x*y + 2))/(x*y + z + 1 + x/y + z)*y/(2*z)",
        "-(x + y + z + x*y + y*z + x*z + 1 + 2*x)^2/z/(x*y)*-(x + y + z + x*y + y*z + 3)",
    ],
)
def test_a_typeset_expression_means_what_was_written(source):
    markup = mathml.equation("<mi>f</mi>", mathml.tree_terms(parse(source))).replace("<wbr>", "")
    shown = as_text(ElementTree.fromstring(markup)).removeprefix("f=")
    assert sympy.simplify(sympy.sympify(shown) - sympy.sympify(source)) == 0


def test_sets_and_levels_are_shown_exactly():
    certificate = clfcert.check(ROOT / "tests/cases/rounded-words.json").certificate
    shown = re.sub(
        "<.*?>",
        "",
        "".join([*model_section(certificate.problem), *theorem_section(certificate, certificate.claim)]),
    )
    assert "x∈[3000001/3000,1500001/1500]" in shown and "β=2/3" in shown and "V≈" in shown


def test_the_page_opens_with_its_assumptions_and_origin_and_explains_its_symbols():
    head, _, body = archived_page("02-dc-motor").partition("<section>")
    digest = hashlib.sha256((ROOT / "certs/02-dc-motor.json").read_bytes()).hexdigest()
    assert all(words in head for words in ("Assumed", "no tolerance", digest, f"clfcert {VERSION}"))
    glossary = re.search("<th>Symbol</th>.*?</table>", body, re.DOTALL)[0]
    assert set(re.findall("<mi>([Α-ω])</mi>", body[body.index("<h2>Theorem") :])) - {"ω"} <= set(glossary)
    assert "<mi>R</mi>" not in body[body.index("<h2>Theorem") :]
    assert "States and commands over time" in body and "not reached" not in body
