from playwright.sync_api import expect

from mse_core import Cmp, Study, run_study

CATCH = "Average catch, 2025–2044"


def expected_catch(case, om="base", **settings):
    table = run_study(case, Study(oms=[om], cmps=[Cmp(preset="combined", settings=settings)])).performance()
    return f"{table.set_index('statistic').value['catch_long']:,.0f}"


def test_the_first_page_shows_results_and_dragging_gamma_changes_them(visitor, halibut):
    page = visitor.open().page
    expect(page.get_by_text("not NAFO's own model run")).to_be_visible()
    expect(page.get_by_text("Try this.")).to_be_visible()
    assert visitor.row(CATCH)[-1] == expected_catch(halibut)
    before = visitor.traces("catch")

    visitor.drag("gamma", 80)
    gamma = float(visitor.keys["set.gamma"])
    assert gamma > 0.3 and float(visitor.box("gamma").input_value()) == gamma
    assert visitor.row(CATCH)[-1] == expected_catch(halibut, gamma=gamma) != expected_catch(halibut)
    assert visitor.traces("catch")[-1]["y"] != before[-1]["y"]

    visitor.press("Reset γ to 0.15")
    assert visitor.keys == {} and visitor.row(CATCH)[-1] == expected_catch(halibut)
    expect(visitor.block("gamma").get_by_role("slider")).to_have_attribute("aria-valuenow", "0.15")


def test_pin_name_edit_and_remove(visitor, halibut):
    page = visitor.open().type("mu", 0.95).page
    page.get_by_role("textbox", name="Name for this CMP").fill("Careful")
    visitor.press("Pin").type("mu", 1.01)
    assert visitor.row(CATCH)[1:] == [expected_catch(halibut, mu=1.01), expected_catch(halibut, mu=0.95)]

    def colour(name):
        return next(trace["line"]["color"] for trace in visitor.traces("catch") if trace.get("name") == name)

    kept = colour("Careful")
    visitor.go_to("Projections").press("Edit Careful")
    expect(visitor.box("mu")).to_have_value("0.95")
    visitor.type("mu", 0.94).fill("Name for this CMP", "Safer").press("Save")
    assert colour("Safer") == kept and visitor.keys["pin.1"] == "combined~mu:0.94"
    visitor.press("Remove Safer")
    assert "pin.1" not in visitor.keys


def test_sixteen_pins_is_the_limit(visitor):
    pins = "&".join(f"pin.{slot}=combined~gamma:0.{slot:02}" for slot in range(1, 17))
    page = visitor.open(f"/?replicates=100&set.mu=1&{pins}").page
    expect(page.get_by_role("button", name="Pin", exact=True)).to_be_disabled()
    looks = {(t["line"]["color"], t["line"]["dash"]) for t in visitor.traces("catch") if "line" in t}
    assert len(looks) == 17


def test_reload_back_and_a_pasted_link_restore_the_selection(visitor, halibut):
    page = visitor.open().type("gamma", 0.3).page
    page.get_by_text("Operating models (OMs)").click()
    page.get_by_role("checkbox", name="Low recruitment").click()
    visitor.settle().go_to("Performance").type("gamma", 0.4)
    expected = {g: [expected_catch(halibut, om, gamma=g) for om in ("base", "lowrec")] for g in (0.3, 0.4)}
    link = page.url.removeprefix(visitor.server.url)

    for restore, gamma in ((page.go_back, 0.3), (page.go_forward, 0.4), (page.reload, 0.4)):
        restore()
        visitor.settle()
        assert visitor.row(CATCH)[1:3] == expected[gamma]
        expect(visitor.box("gamma")).to_have_value(str(gamma))
    assert visitor.open("/").open(link).row(CATCH)[1:3] == expected[0.4]


def test_the_two_sets_of_sliders_stay_in_step(visitor):
    visitor.open("/procedures").box("gamma_down", "page").fill("0.5")
    visitor.page.keyboard.press("Enter")
    visitor.settle().drag("mu", -40)
    expect(visitor.box("mu", "page")).to_have_value(visitor.keys["set.mu"])
    assert visitor.keys["set.gamma_down"] == "0.5"
    visitor.block("gamma_down", "page").get_by_role("button").click()
    assert list(visitor.settle().keys) == ["set.mu"]
    assert visitor.choose("Management procedure (CMP)", "Slope rule").keys == {"cmp": "slope"}


def test_bad_input_is_named_and_the_rest_is_kept(visitor, halibut):
    visitor.open("/?set.mu=0.95&set.alpha=banana&om=base,nope&view.by=x")
    assert all(text in visitor.problems for text in ("alpha (α) must be a number", "'nope'", "view.by"))
    visitor.type("gamma", 7)
    expect(visitor.block("gamma")).to_contain_text("gamma (γ) must be a number from 0 to 1")
    assert visitor.row(CATCH)[-1] == expected_catch(halibut, mu=0.95)


def test_a_late_answer_never_overwrites_a_newer_one(visitor, halibut):
    page = visitor.open().page
    delayed = []

    def delay_the_first_answer(route):
        response = route.fetch()
        if not delayed and "overview-results" in response.text():
            delayed.append((route, response))
        else:
            route.fulfill(response=response)

    page.route("**/_dash-update-component*", delay_the_first_answer)
    visitor.box("gamma").fill("0.8")
    visitor.box("gamma").press("Enter")
    expect(page.get_by_text("Updating…")).to_be_visible()
    assert visitor.row(CATCH)[-1] == expected_catch(halibut), "the old results stay"
    visitor.box("gamma").fill("0.05")
    visitor.box("gamma").press("Enter")
    expect(page.get_by_role("cell", name=expected_catch(halibut, gamma=0.05))).to_be_visible()
    delayed[0][0].fulfill(response=delayed[0][1])
    assert visitor.settle().row(CATCH)[-1] == expected_catch(halibut, gamma=0.05)


def test_a_long_run_shows_progress_and_can_be_cancelled(visitor, halibut):
    page = visitor.open(f"/?om={','.join(halibut.oms)}").page
    before = visitor.row(CATCH)
    page.get_by_text("Simulation settings").click()
    page.get_by_role("textbox", name="Replicates").fill("20000")
    page.keyboard.press("Enter")
    page.wait_for_function("() => document.querySelector('#overview-progress').value > 0")
    page.get_by_role("button", name="Cancel").click()
    expect(page.get_by_text("Stopped. These results are for earlier settings.")).to_be_visible()
    assert visitor.row(CATCH) == before
    assert visitor.fill("Replicates", 1000).row(CATCH) == before
