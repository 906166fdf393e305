"""The papers that a paragraph of methods may cite."""

import re

_SOURCES = {
    "Benjamini and Bogomolov 2014": (
        "Journal of the Royal Statistical Society B 76, 297-318"
    ),
    "Benjamini and Hochberg 1995": (
        "Journal of the Royal Statistical Society B 57, 289-300"
    ),
    "Benjamini and Yekutieli 2001": "Annals of Statistics 29, 1165-1188",
    "Benjamini, Krieger and Yekutieli 2006": "Biometrika 93, 491-507",
    "Blanchard, Neuvial and Roquain 2020": "Annals of Statistics 48, 1281-1303",
    "Cox 1972": "Journal of the Royal Statistical Society B 34, 187-220",
    "Cui et al. 2005": "Biostatistics 6, 59-75",
    "Datta and Datta 2005": "Bioinformatics 21, 1987-1994",
    "Efron 2007": "Metron 65, 3-21",
    "Law et al. 2014": "Genome Biology 15, R29",
    "McCarthy and Smyth 2009": "Bioinformatics 25, 765-771",
    "Pounds and Morris 2003": "Bioinformatics 19, 1236-1242",
    "Simes 1986": "Biometrika 73, 751-754",
    "Smyth 2004": (
        "Statistical Applications in Genetics and Molecular Biology 3, article 3"
    ),
    "Storey and Tibshirani 2003": "PNAS 100, 9440-9445",
    "Storey, Dai and Leek 2005": "UW Biostatistics Working Paper 260",
    "Tusher, Tibshirani and Chu 2001": "PNAS 98, 5116-5121",
    "Westfall and Young 1993": "Resampling-Based Multiple Testing, Wiley",
}


def references(text: str) -> list[str]:
    """Those that the text cites, each in brackets of its own or after a semicolon."""
    return [
        f"{cited[:-5]} ({cited[-4:]}), {source}."
        for cited, source in _SOURCES.items()
        if re.search(rf"(\(|; ){re.escape(cited)}[;)]", text)
    ]
