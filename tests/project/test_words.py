"""Numbers in sentences."""

from mtcore.words import period_span, significant


def test_a_period_in_a_sentence_is_rounded_and_has_no_exponent():
    assert period_span(0.0013021, 1448.2) == "0.0013 to 1450 s"
    assert period_span(0.000139, 139.0, digits=2) == "0.00014 to 140 s"
    assert significant(10922.7) == "10900"
