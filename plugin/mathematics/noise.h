// Normal deviates from a counter, so that none depends on the order in which they are drawn. The
// including file defines:
//   Word           a 64-bit unsigned integer for each lane of a Scalar
//   product(w, m)  the low 32 bits of w, times m
//   fromWord(w)    Word to Scalar, for w < 2^32
//   logarithm(x)   for 0 < x < 1

typedef struct {
    Vector first, second;
} Deviates;

// Box and Muller's pair. The radius takes the word's high 23 bits, which reach 5.8 standard
// deviations. The angle takes the other 9, and 10 of the spare word.
MATH void normalPair(Word word, Word spare, Scalar* first, Scalar* second) {
    Scalar uniform = (fromWord((word >> 9) & 0x7fffff) + NUM(0.5)) * (1 / NUM(0x800000));
    Scalar turns = fromWord((word & 0x1ff) << 10 | (spare & 0x3ff)) * (1 / NUM(0x80000)) - NUM(0.5);
    Scalar sine, cosine, radius = root(NUM(-2) * logarithm(uniform));
    sineAndCosine(NUM(0.7853981633974483) * turns, &sine, &cosine); // an eighth of the angle
    UNROLL
    for (int doubling = 0; doubling < 3; doubling++) {
        Scalar twice = NUM(2) * sine;
        Scalar next = twice * cosine;
        cosine = NUM(1) - twice * sine;
        sine = next;
    }
    *first = radius * cosine;
    *second = radius * sine;
}

// Six for this atom, from Philox4x32-10 (Salmon et al., SC11, 2011).
MATH Deviates normalDeviates(Word atom, Noise noise) {
    Word zero = atom & 0, a = atom, b = zero + noise.draw, c = zero, d = zero;
    UNROLL
    for (unsigned int pass = 0; pass < 10; pass++) {
        Word p = product(a, 0xD2511F53u), q = product(c, 0xCD9E8D57u);
        a = (q >> 32) ^ b ^ (noise.key0 + pass * 0x9E3779B9u);
        c = (p >> 32) ^ d ^ (noise.key1 + pass * 0xBB67AE85u);
        b = q;
        d = p;
    }
    Deviates r;
    normalPair(a, d, &r.first.x, &r.first.y);
    normalPair(b, d >> 10, &r.first.z, &r.second.x);
    normalPair(c, d >> 20, &r.second.y, &r.second.z);
    return r;
}
