#pragma once

// The sources of the two device programs, without the platform's preamble. The tests read them too.
extern "C" const char* refinedPassSource();
extern "C" const char* refinedLedgerSource();
