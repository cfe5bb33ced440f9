"""One doubly fed wind turbine and its controllers, in per unit, as pure functions."""

from turbine.control.interface import TURBINE_AXIS, Controller, Demand, Feedback, View
from turbine.control.paper import PaperController
from turbine.control.standard import StandardController
from turbine.control.swift import SwiftController
from turbine.generator import Generator
from turbine.model import PRESETS, Turbine
from turbine.protection import Protection
from turbine.rotor import PlantErrors, Rotor
from turbine.sheet import DataSheet
from turbine.surfaces import FormulaSurface, FunctionSurface, Surface
from turbine.table_surface import TableSurface

__all__ = [
    "PRESETS",
    "TURBINE_AXIS",
    "Controller",
    "DataSheet",
    "Demand",
    "Feedback",
    "FormulaSurface",
    "FunctionSurface",
    "Generator",
    "PaperController",
    "PlantErrors",
    "Protection",
    "Rotor",
    "StandardController",
    "Surface",
    "SwiftController",
    "TableSurface",
    "Turbine",
    "View",
]
