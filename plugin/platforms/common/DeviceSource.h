#pragma once

// The sources of the device programs, without the platform's preamble. The tests read them too.
extern "C" const char* refinedPassSource();
extern "C" const char* refinedMoverSource();
extern "C" const char* refinedMoleculeSource();
extern "C" const char* refinedLedgerSource();
