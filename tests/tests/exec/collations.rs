use lobstore::{Charset, Collation, Text, TextPattern};

fn under(collation: Collation, text: &str) -> Text {
    Text::from(text).with_collation(collation)
}

#[test]
fn each_collation_folds_what_the_manual_says() {
    // The last two columns: equal under UNICODE_CI, and under UNICODE_CI_AI.
    let pairs = [
        ("Жук", "жУК", true, true),
        ("ΟΔΟΣ", "οδος", true, true),
        ("\u{212A}ſ", "kS", true, true),
        ("ẞ", "ß", true, true),
        ("ß", "ss", false, false),
        ("É", "e", false, true),
        ("É", "e\u{301}", false, true),
        ("Ёй", "еи", false, true),
        ("İ", "i", false, true),
        ("ı", "i", false, false),
        ("øł", "ol", false, false),
        ("が", "か", false, false),
        ("가", "각", false, false),
        ("a ", "a", false, false),
    ];
    for (left, right, without_case, without_accents) in pairs {
        let answers = [
            (Collation::Binary, false),
            (Collation::UnicodeCi, without_case),
            (Collation::UnicodeCiAi, without_accents),
        ];
        for (collation, is_equal) in answers {
            let text = under(collation, left);
            assert_eq!(text.equals(right).unwrap(), is_equal, "{left} {collation}");
            assert_eq!(text.like(&TextPattern::new(right, None).unwrap()).unwrap(), is_equal);
            let found = under(collation, &format!("—<{left}>")).position(format!("<{right}>"));
            assert_eq!(found.unwrap(), is_equal.then_some(1), "{left} {collation}");
        }
        let is_contained = Text::from(format!("<{left}>")).containing(format!("<{right}>"));
        assert_eq!(is_contained.unwrap(), without_case, "{left}");
    }
}

#[test]
fn ignored_accents_still_count_in_positions() {
    let text =
        under(Collation::UnicodeCiAi, &("e\u{301}\u{302}".repeat(50_000) + "Xé\u{301}\u{301}"));
    assert_eq!(text.position("xe").unwrap(), Some(150_000));
    assert_eq!(text.position_from("E", 1).unwrap(), Some(3));
    assert!(text.like(&TextPattern::new("ee%_x_", None).unwrap()).unwrap());
    assert!(!text.like(&TextPattern::new("%x__", None).unwrap()).unwrap());
    assert!(text.containing("ÈX").unwrap());
}

#[test]
fn the_other_case_may_have_another_length() {
    let (lower, upper) = ("ⱥɐa".repeat(40_000) + "ⱦ", "ȺⱯA".repeat(40_000) + "Ⱦ");
    assert_eq!(Text::from(lower.as_str()).upper().unwrap().to_string().unwrap(), upper);
    assert_eq!(Text::from(upper.as_str()).lower().unwrap().to_string().unwrap(), lower);
    assert_eq!(under(Collation::UnicodeCi, &upper).position("ɐaⱦ").unwrap(), Some(119_998));
    assert_eq!(under(Collation::UnicodeCi, &lower).position("ⱯAȾ").unwrap(), Some(119_998));
}

#[test]
fn case_changes_are_character_for_character() {
    assert_eq!(Text::from("ßıſᾀᾳŉ").upper().unwrap().to_string().unwrap(), "ßISᾈᾼŉ");
    assert_eq!(Text::from("İẞΣ").lower().unwrap().to_string().unwrap(), "ißσ");
    let latin = Text::from("ÿé").transliterate(Charset::ISO_8859_1).unwrap();
    assert_eq!(latin.upper().unwrap().to_string().unwrap(), "ÿÉ");
}
