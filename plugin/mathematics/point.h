// The RATTLE step of an atom outside bodies, in stages. OpenMM's solvers run between the stages,
// on the atoms' proposed shifts or on their velocities. The including file defines the handle
// Point, and on it:
//   pointMass, pointForce, pointVelocity, setPointVelocity, movePoint
//   pointShift, setPointShift, pointField, setPointField

MATH Vector kickedVelocity(Point point, Vector velocity, Uniform time) {
    return advanced(velocity, time, pointField(point, POINT_ACCELERATION));
}

// Then constrain the shifts.
MATH void proposeBackwardShift(Point point, Pass pass) {
    Vector start = scaled(pass.scale, pointVelocity(point));
    setPointShift(point, scaled(-pass.h, kickedVelocity(point, start, -pass.h / 2)));
}

// Then constrain the shifts.
MATH void proposeShift(Point point, Pass pass) {
    if (pass.flags & PASS_STENCIL)
        setPointField(point, POINT_TRAIL, pointShift(point));
    Vector start = scaled(pass.scale, pointVelocity(point));
    setPointShift(point,
                  scaled(pass.h * pass.scaleTranslation, kickedVelocity(point, start, pass.h / 2)));
}

MATH void openPointStep(Point point, Pass pass, Sums* sums) {
    Vector shift = pointShift(point), velocity = scaled(1 / pass.h, shift);
    movePoint(point, shift);
    setPointField(point, POINT_VELOCITY, velocity);
    if (pass.flags & PASS_STENCIL)
        setPointField(point, POINT_TRAIL, advanced(pointField(point, POINT_TRAIL), 5, shift));
    if (pass.flags & PASS_SUM) {
        Vector a = pointField(point, POINT_ACCELERATION);
        sums->of[SUM_TRANSLATION] += NUM(0.5) * pointMass(point) * inner(velocity, velocity);
        sums->of[SUM_FORCE] += pointMass(point) * inner(a, a);
    }
}

// Then constrain the velocities.
MATH void kickPoint(Point point, Pass pass) {
    if (pass.flags & PASS_GATHER)
        setPointField(point, POINT_ACCELERATION,
                      times(NUM(1) / pointMass(point), pointForce(point)));
    if (pass.flags & PASS_KICK) {
        Vector flight = scaled(pass.scaleTranslation, pointField(point, POINT_VELOCITY));
        setPointVelocity(point, kickedVelocity(point, flight, pass.h / 2));
    }
}

MATH void closePointStep(Point point, Pass pass, bool constrained, Sums* sums) {
    Scalar m = pointMass(point);
    Vector v = pointVelocity(point), a = pointField(point, POINT_ACCELERATION);
    // G holds the constraint forces too; they show in what the last half kick did.
    if (constrained && (pass.flags & (PASS_KICK | PASS_STENCIL)))
        a = scaled(2 / pass.h, minus(v, pointField(point, POINT_VELOCITY)));
    sums->of[SUM_TRANSLATION] += NUM(0.5) * m * inner(v, v);
    sums->of[SUM_FORCE] += m * inner(a, a);
    if (pass.flags & PASS_STENCIL) {
        // The forward step needs no solver: constraint forces here are normal to the velocities.
        Vector shift = scaled(pass.h, kickedVelocity(point, v, pass.h / 2));
        sums->of[SUM_STENCIL_TRANSLATION] +=
            (1 / (12 * pass.h)) * m * inner(v, advanced(pointField(point, POINT_TRAIL), 2, shift));
    }
}
