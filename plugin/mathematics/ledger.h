// The operators on the ledger, which one thread runs. The including file defines:
//   Wide      the most precise number that the platform has
//   Unsigned  a 64-bit unsigned integer
//   MATH, and GLOBAL as the qualifier of a pointer to the ledger

// SplitMix64 (Steele, Lea and Flood, 2014). Its whole state is one word, for checkpoints.
MATH Unsigned randomBits(Unsigned* state) {
    Unsigned z = *state += 0x9e3779b97f4a7c15ul;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9ul;
    z = (z ^ (z >> 27)) * 0x94d049bb133111ebul;
    return z ^ (z >> 31);
}

// Never 0.
MATH Wide randomUniform(Unsigned* state) {
    return ((Wide)(randomBits(state) >> 12) + (Wide)0.5) * (1 / (Wide)4503599627370496.0);
}

MATH Wide randomGaussian(Unsigned* state) {
    Wide radius = sqrt(fabs(2 * log(randomUniform(state))));
    return radius * cos((Wide)6.283185307179586 * randomUniform(state));
}

// By its exponent, since HIP's kernels are compiled to assume that no number is NaN.
MATH bool isFiniteNumber(Wide x) {
    volatile union {
        float number;
        unsigned int bits;
    } narrow;
    narrow.number = (float)x;
    return (narrow.bits >> 23 & 0xff) != 0xff;
}

// Takes in a pass's sums, or their mean with the last ones, and says what is wrong with them.
MATH int tally(GLOBAL Wide* ledger, const Wide* sums, bool averages, Wide h, int freedom) {
    int fault = FAULT_NONE;
    for (int i = 0; i < SUM_COUNT; i++) {
        ledger[i] = averages ? (ledger[i] + sums[i]) / 2 : sums[i];
        if (!isFiniteNumber(sums[i]))
            fault = FAULT_NOT_FINITE;
    }
    if (!fault && h * h * sums[SUM_WEIGHT] / 8 > (Wide)MAX_KICK_ENERGY * (freedom ? freedom : 1))
        fault = FAULT_FORCES;
    if (!fault && sums[SUM_VIOLENT] > 0)
        fault = FAULT_VIOLENT;
    return fault;
}

// A number that is not finite fails every test in a pass too, so it is the better explanation.
MATH int firstFault(int ofSums, int ofPass) {
    return ofSums == FAULT_NOT_FINITE || !ofPass ? ofSums : ofPass;
}

// The kinetic energy that a thermometer finds in the last sums.
MATH Wide thermometerReading(GLOBAL const Wide* sums, int thermometer, Wide h) {
    if (thermometer == THERMOMETER_STENCIL)
        return sums[SUM_STENCIL_TRANSLATION] + sums[SUM_STENCIL_ROTATION];
    Wide kinetic = sums[SUM_TRANSLATION] + sums[SUM_ROTATION];
    if (thermometer == THERMOMETER_PLAIN)
        return kinetic;
    return kinetic + h * h * (sums[SUM_FORCE] + sums[SUM_TORQUE]) / 12;
}

MATH void recordSample(GLOBAL Wide* ledger, int slot, Wide energy) {
    GLOBAL Wide* sample = ledger + LEDGER_SAMPLES + slot * SAMPLE_SIZE;
    sample[SAMPLE_ENERGY] = energy;
    sample[SAMPLE_G] = ledger[SUM_FORCE] + ledger[SUM_TORQUE];
    sample[SAMPLE_W] = ledger[SUM_WEIGHT];
}

// Where a thermostat's steps read and write, as places in the ledger. One that acts on all motion
// alike has the same places for translation as for rotation.
typedef struct {
    int span, kinetic[2], freedom[2], scale[2];
} Ports;

MATH bool actsOnAllAlike(Ports ports) { return ports.scale[0] == ports.scale[1]; }

MATH void feedThermostat(GLOBAL Wide* ledger, Ports ports, Wide span, int translational,
                         int rotational) {
    ledger[ports.span] = span;
    if (actsOnAllAlike(ports)) {
        ledger[ports.kinetic[0]] = ledger[LEDGER_READING];
        ledger[ports.freedom[0]] = translational + rotational;
        return;
    }
    for (int i = 0; i < 2; i++) {
        if (span > 0) // only then have the sums been taken for the thermostat
            ledger[ports.kinetic[i]] = ledger[SUM_TRANSLATION + i];
        ledger[ports.freedom[i]] = i ? rotational : translational;
    }
}

// Takes the thermostat's factors. They compound with any that have yet to reach the atoms.
MATH int takeScale(GLOBAL Wide* ledger, Ports ports, bool compounds) {
    for (int i = 0; i < 2; i++) {
        if (!isFiniteNumber(ledger[ports.scale[i]]))
            return FAULT_SCALE;
        ledger[LEDGER_SCALE + i] =
            (compounds ? ledger[LEDGER_SCALE + i] : 1) * ledger[ports.scale[i]];
    }
    ledger[LEDGER_READING] *= ledger[ports.scale[0]] * ledger[ports.scale[0]];
    return FAULT_NONE;
}
