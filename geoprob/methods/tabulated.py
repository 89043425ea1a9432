from geoprob.results import Tabulated as Tabulated
