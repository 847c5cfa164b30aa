"""The one typed boundary to the plugin. Nothing else in the package calls it.

plugin/bindings/ is the other side. Bare numbers are in OpenMM's units.
"""

from ._bindings import BoundContext as BoundContext
from ._bindings import PerBinding as PerBinding
from ._bindings import borrowed as borrowed
from ._functions import STEPS_PER_SAMPLE as STEPS_PER_SAMPLE
from ._functions import IntervalMoments as IntervalMoments
from ._functions import Moment as Moment
from ._functions import blew_up as blew_up
from ._functions import constants as constants
from ._functions import device_source as device_source
from ._functions import energies as energies
from ._functions import expect_interval as expect_interval
from ._functions import expect_report as expect_report
from ._functions import few_atoms as few_atoms
from ._functions import freedom as freedom
from ._functions import has_rescued as has_rescued
from ._functions import inertia as inertia
from ._functions import inertia_of as inertia_of
from ._functions import inner_digest as inner_digest
from ._functions import inner_forces as inner_forces
from ._functions import instruction_set as instruction_set
from ._functions import interval_moments as interval_moments
from ._functions import is_checked as is_checked
from ._functions import is_native as is_native
from ._functions import moment as moment
from ._functions import processed_energies as processed_energies
from ._functions import processed_positions as processed_positions
from ._functions import rescues as rescues
from ._functions import rescues_since as rescues_since
from ._functions import row_parts as row_parts
from ._functions import set_checked as set_checked
from ._functions import settings_text as settings_text
from ._functions import start as start
from ._functions import thermometer as thermometer
from ._functions import violence as violence
from ._library import DEVICE_PLATFORMS as DEVICE_PLATFORMS
from ._library import library_folder as library_folder
from ._library import load_plugin as load_plugin
from ._library import platform_names as platform_names
from ._library import require_plugin as require_plugin
