SELECT REGEXP_SUBSTR('ab1', '(a|ab)[0-9]*?\y', 1, 1, 'i', 1), SUBSTRING('abc' SIMILAR 'a#"_#"c' ESCAPE '#'), 'a' GLOB '[a-c]*'
