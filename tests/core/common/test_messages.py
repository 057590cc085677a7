from core.common.messages import Remedy, warning


def test_the_terminal_spells_a_remedy_out_where_the_window_has_a_button():
    keep, people = Remedy("Keep", "data.keep", 'site != "B"'), Remedy("More", "simulation.people", 4000)
    notice = warning("example", "Restrict it", keep, ", or use more", people, ".", model="event")
    assert notice.text == "Restrict it, or use more."
    assert str(notice) == r'Warning: Restrict it (keep = "site != \"B\""), or use more ([simulation] people = 4000).'
    assert ([remedy.title for remedy in notice.remedies], notice.facts) == (["Keep", "More"], {"model": "event"})
    assert str(warning("within", "In men: ", *notice.parts)) == str(notice).replace(": ", ": In men: ", 1)


def test_a_remedy_after_the_text_is_only_a_button():
    notice = warning("example", "Leave it out.", Remedy("Leave out id", "models.covariates", ("age",)))
    assert (str(notice), len(notice.remedies)) == ("Warning: Leave it out.", 1)
