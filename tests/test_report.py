"""The report, opened in Chromium."""

import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup

import discfa

pytestmark = pytest.mark.filterwarnings("ignore::discfa.DataWarning")

NAMES = ["<script>document.title='run'</script>", "$x$", '"><img src=x>', "{{ 7 * 7 }}", "a&amp;b"]
rng = np.random.default_rng(0)
COUNTS = rng.poisson(0.9, (200, 2)).repeat([3, 2], axis=1) + rng.poisson(0.6, (200, 5))
DATA = pd.DataFrame(np.minimum(COUNTS, 4), columns=NAMES)


@pytest.mark.parametrize("width", [1200, 390])
def test_the_page_stands_alone_and_names_stay_text(page, tmp_path, width):
    fit = discfa.fit(DATA.assign(same=2), scale=(0, 4), groups=[NAMES[:3], NAMES[3:]])
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.set_viewport_size({"width": width, "height": 800})
    page.goto(address := discfa.report(fit, tmp_path / "report.html").as_uri())
    assert [url for url in requests if not url.startswith("data:")] == [address]
    assert page.problems == [] and page.locator("script").count() == 0
    assert all(name in " ".join(page.locator(".group").all_inner_texts()) for name in NAMES)
    headings = page.locator("h1, h2").all_inner_texts()
    assert headings[:2] == ["5 of the 6 items were put into 2 groups.", "Warnings"]
    assert (
        page.evaluate("[...document.images].map((image) => image.naturalWidth > 0)") == [True] * 3
    )
    assert page.evaluate("document.documentElement.scrollWidth") <= width


@pytest.mark.parametrize("family", ["poisson", "zinb", "ordinal", "auto"])
def test_the_call_at_the_end_reproduces_the_fit(tmp_path, family):
    fit = discfa.fit(DATA, family=family, scale=(0, 4), criterion="bic", reverse=[NAMES[4]])
    fit = discfa.fit_mixed(fit, NAMES[0]) if family == "poisson" else fit
    soup = BeautifulSoup(discfa.report(fit, tmp_path / "report.html").read_bytes(), "html.parser")
    exec(soup.pre.text, scope := {"data": DATA})
    assert repr(scope["fit"]) == repr(fit)
    assert "Reliability" in [heading.text for heading in soup.select("h2")]


def test_a_loaded_fit_says_what_it_lacks(tmp_path):
    discfa.save(discfa.fit(DATA), tmp_path / "fit.json")
    text = discfa.report(discfa.load(tmp_path / "fit.json"), tmp_path / "report.html").read_text()
    assert "The 5 items form 2 groups." in text and "holds no answers" in text
