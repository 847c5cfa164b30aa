// The ledger's kernel. DeviceLedger.cpp writes what stands in capitals here: the thermostat's steps
// and its ports. It also defines Wide and Unsigned.

// OpenMM's expressions call this, and its own has the precision of the forces.
#undef RECIP
#define RECIP(x) (1 / (x))

// Adds OpenMM's energy buffer to the energies that wait for the next sample, or begins them anew.
KERNEL void addRefinedEnergy(int adds, int size, GLOBAL const mixed* buffer,
                             GLOBAL Wide* energies) {
    LOCAL Wide scratch[GROUP_SIZE];
    Wide sum = 0;
    for (int i = GLOBAL_ID; i < size; i += GLOBAL_SIZE)
        sum += buffer[i];
    scratch[LOCAL_ID] = sum;
    SYNC_THREADS
    if (LOCAL_ID != 0)
        return;
    for (int thread = 1; thread < GROUP_SIZE; thread++)
        sum += scratch[thread];
    energies[GROUP_ID] = adds ? energies[GROUP_ID] + sum : sum;
}

MATH int runThermostat(GLOBAL Wide* ledger, Unsigned* stream) {
    int loops = 0;
    bool holds;
    THERMOSTAT_STEPS
    return FAULT_NONE;
}

// One group of threads adds up a pass's partial sums, and its first thread does the rest. `tallies`
// is 0 for none, 1 for new sums, and 2 for their mean with the last; `thermometer` and `slot` may
// be -1.
KERNEL void bookRefinedLedger(int tallies, int numPartials, int thermometer, int slot,
                              int numEnergies, int thermostatRuns, int compounds, int translational,
                              int rotational, mm_long step, Wide h, Wide span,
                              GLOBAL const mixed* partialSums, GLOBAL const Wide* energies,
                              GLOBAL mixed* controls, GLOBAL Unsigned* words) {
    LOCAL Wide scratch[SUM_COUNT * GROUP_SIZE];
    for (int i = 0; i < SUM_COUNT; i++) {
        Wide sum = 0;
        for (int partial = LOCAL_ID; partial < numPartials; partial += GROUP_SIZE)
            sum += partialSums[partial * SUM_COUNT + i];
        scratch[i * GROUP_SIZE + LOCAL_ID] = sum;
    }
    SYNC_THREADS
    // A thread for each sum, since most GPUs take dozens of clocks to add two doubles.
    if (LOCAL_ID < SUM_COUNT) {
        Wide sum = 0;
        for (int thread = 0; thread < GROUP_SIZE && thread < numPartials; thread++)
            sum += scratch[LOCAL_ID * GROUP_SIZE + thread];
        scratch[LOCAL_ID * GROUP_SIZE] = sum;
    }
    SYNC_THREADS
    GLOBAL Wide* ledger = (GLOBAL Wide*)(words + WORD_COUNT);
    if (LOCAL_ID != 0 || ledger[LEDGER_FAULT] != 0)
        return;

    int fault = FAULT_NONE;
    if (tallies) {
        Wide sums[SUM_COUNT];
        for (int i = 0; i < SUM_COUNT; i++)
            sums[i] = scratch[i * GROUP_SIZE];
        fault = tally(ledger, sums, tallies == 2, h, translational + rotational);
    }
    fault = firstFault(fault, (int)controls[CONTROL_FAULT]);
    if (thermometer >= 0)
        ledger[LEDGER_READING] = thermometerReading(ledger, thermometer, h);
    if (slot >= 0) {
        Wide energy = 0;
        for (int i = 0; i < numEnergies; i++)
            energy += energies[i];
        recordSample(ledger, slot, energy);
    }
    Ports ports = THERMOSTAT_PORTS;
    Unsigned stream = words[WORD_RANDOM];
    for (int run = 0; run < thermostatRuns && !fault; run++) {
        feedThermostat(ledger, ports, span, translational, rotational);
        fault = runThermostat(ledger, &stream);
        fault = fault ? fault : takeScale(ledger, ports, compounds || run > 0);
    }

    words[WORD_RANDOM] = stream;
    words[WORD_FAILED_STEP] = step;
    ledger[LEDGER_FAULT] = fault;
    controls[CONTROL_SCALE] = ledger[LEDGER_SCALE];
    controls[CONTROL_SCALE + 1] = ledger[LEDGER_SCALE + 1];
    controls[CONTROL_STOPPED] = fault;
    controls[CONTROL_FAULT] = FAULT_NONE;
    for (int i = 0; i < 3; i++)
        controls[CONTROL_MOMENTUM + i] = ledger[SUM_MOMENTUM + i];
}
