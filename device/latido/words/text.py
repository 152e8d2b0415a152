"""Small changes to a piece of text, whatever its language."""


def sentence_case(text: str) -> str:
    """With a capital first letter and the rest, such as "AV", left alone."""
    return text[:1].upper() + text[1:]


def one_line(text: str) -> str:
    """With a space for each control code, which could break out of a field or move a cursor."""
    if text.isprintable():
        return text
    return "".join(character if character.isprintable() else " " for character in text)
