"""The papers that a report can cite."""

YOUNG, STENSRUD = "Young and others 2020", "Stensrud and others 2022"
FINE, GRAY, ZHANG = "Fine and Gray 1999", "Gray 1988", "Zhang and Rubin 2003"
LI, BELLONI = "Li and others 2018", "Belloni and others 2014"
ROBINS, CAIN, GENERALIZED = "Robins 1986", "Cain and others 2010", "Stensrud and others 2021"
BROWN, HERNAN = "Brown and others 2001", "Hernán and Robins 2016"
RUBIN, WHITE, BARTLETT = "Rubin 1987", "White and Royston 2009", "Bartlett and others 2015"
SEAMAN, RAO = "Seaman and White 2013", "Rao and Wu 1988"
ROSENBAUM, AUSTIN, ANGRIST = "Rosenbaum and Rubin 1984", "Austin 2011", "Angrist and others 1996"
ANDERSEN, GREENLAND, LASH = "Andersen and others 2003", "Greenland and Robins 1985", "Lash and others 2009"
_REFERENCES = {
    ROSENBAUM: "Rosenbaum and Rubin (1984). Journal of the American Statistical Association 79:516.",
    AUSTIN: "Austin (2011). Pharmaceutical Statistics 10:150.",
    ANGRIST: "Angrist, Imbens and Rubin (1996). Journal of the American Statistical Association 91:444.",
    ANDERSEN: "Andersen, Klein and Rosthøj (2003). Biometrika 90:15.",
    GREENLAND: "Greenland and Robins (1985). Biometrics 41:55.",
    LASH: "Lash, Fox and Fink (2009). Applying Quantitative Bias Analysis to Epidemiologic Data. Springer.",
    RUBIN: "Rubin (1987). Multiple Imputation for Nonresponse in Surveys. Wiley.",
    WHITE: "White and Royston (2009). Statistics in Medicine 28:1982.",
    BARTLETT: "Bartlett, Seaman, White and Carpenter (2015). Statistical Methods in Medical Research 24:462.",
    SEAMAN: "Seaman and White (2013). Statistical Methods in Medical Research 22:278.",
    RAO: "Rao and Wu (1988). Journal of the American Statistical Association 83:231.",
    BROWN: "Brown, Cai and DasGupta (2001). Statistical Science 16:101.",
    BELLONI: "Belloni, Chernozhukov and Hansen (2014). Review of Economic Studies 81:608.",
    HERNAN: "Hernán and Robins (2016). American Journal of Epidemiology 183:758.",
    ROBINS: "Robins (1986). Mathematical Modelling 7:1393.",
    CAIN: "Cain, Robins, Lanoy, Logan, Costagliola and Hernán (2010). International Journal of Biostatistics 6(2):18.",
    GENERALIZED: "Stensrud, Hernán, Tchetgen Tchetgen, Robins, Didelez and Young (2021). "
    "Lifetime Data Analysis 27:588.",
    LI: "Li, Morgan and Zaslavsky (2018). Journal of the American Statistical Association 113:390.",
    YOUNG: "Young, Stensrud, Tchetgen Tchetgen and Hernán (2020). Statistics in Medicine 39:1199.",
    STENSRUD: "Stensrud, Young, Didelez, Robins and Hernán (2022). "
    "Journal of the American Statistical Association 117:175.",
    FINE: "Fine and Gray (1999). Journal of the American Statistical Association 94:496.",
    GRAY: "Gray (1988). Annals of Statistics 16:1141.",
    ZHANG: "Zhang and Rubin (2003). Journal of Educational and Behavioral Statistics 28:353.",
}


class Citations(set[str]):
    def __call__(self, citation: str) -> str:
        self.add(citation)
        return f"({citation})"

    def references(self) -> list[str]:
        return [reference for citation, reference in _REFERENCES.items() if citation in self]
