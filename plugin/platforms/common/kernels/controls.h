// What the passes and the ledger's kernel tell each other, in an array of `mixed`.
#ifndef REFINED_CONTROLS_H
#define REFINED_CONTROLS_H

enum Control {
    CONTROL_SCALE = 0,   // of translation, and then of rotation
    CONTROL_STOPPED = 2, // the ledger holds a fault
    CONTROL_FAULT,       // that a pass has met since the last booking
    CONTROL_MOMENTUM,    // x, y, z, of the last sums
    CONTROL_COUNT = CONTROL_MOMENTUM + 3
};

// The ledger's array begins with two 64-bit words, and goes on with its values.
enum LedgerWord { WORD_RANDOM, WORD_FAILED_STEP, WORD_COUNT };

// What is added up over the pieces of molecules.
enum PieceSum { PIECE_POSITIONS, PIECE_SHIFTS, PIECE_WEIGHED_SHIFTS, PIECE_FORCES };

#define GROUP_SIZE 64

#endif
