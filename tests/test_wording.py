from cvxgranger._base.wording import about, counting


def test_words_agree_with_the_number_of_names():
    template = "Series {} [is|are] constant. [Drop it|Drop them]."
    assert about(["a"], template) == "Series 'a' is constant. Drop it."
    several = about("abc", template, most=2)
    assert several == "Series 'a', 'b' and 1 more are constant. Drop them."


def test_a_name_is_never_taken_for_a_mark():
    assert about(["[x|y]{}"], "{} [is|are] in steps=[3].") == "'[x|y]{}' is in steps=[3]."


def test_words_agree_with_a_count():
    assert [counting(n, "{} [row|rows]") for n in range(3)] == ["0 rows", "1 row", "2 rows"]
