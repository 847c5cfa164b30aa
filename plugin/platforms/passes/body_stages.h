// What each stage does to a body. The including file defines Stage and Pass as Pass.h does.

MATH int runBodyStage(Body body, Motion* m, bool isSolute, Pass pass, Stage stage, Sums* sums) {
    Noise noise = {pass.key0, pass.key1, (unsigned int)stage.option};
    switch (stage.kind) {
    case STAGE_READ:
    case STAGE_RESUME:
        // A pose that was kept would differ in its last bits from the one that a restart reads.
        readPose(body, m);
        if (stage.kind == STAGE_READ)
            readMomenta(body, m);
        else
            m->momenta = bodyWrench(body, BODY_MOMENTA);
        break;
    case STAGE_PLACE:
        writePositions(body, *m);
        break;
    case STAGE_PARK:
        setBodyWrench(body, BODY_MOMENTA, m->momenta);
        break;
    case STAGE_WRITE:
        writeVelocities(body, *m);
        break;
    case STAGE_GATHER:
        gatherBody(body, *m, stage.option);
        break;
    case STAGE_KICK:
    case STAGE_CONSTRAINED_KICK:
        kickBody(body, m, stage.option, stage.value);
        break;
    case STAGE_DRIFT:
    case STAGE_TRACED_DRIFT:
        return driftBody(body, m, stage.value, stage.option, stage.kind == STAGE_TRACED_DRIFT);
    case STAGE_DAMP:
        scaleBody(m, stage.value, stage.value);
        break;
    case STAGE_NOISE:
        addNoise(body, m, noise, stage.value);
        break;
    case STAGE_SCALE:
        scaleBody(m, pass.scaleTranslation, pass.scaleRotation);
        break;
    case STAGE_SUM:
        if (stage.option)
            watchBody(body, *m, stage.value, pass.limit, sums);
        return sumBody(body, *m, stage.value, isSolute ? pass.ratio : 0, sums);
    case STAGE_SUM_STENCIL:
        return sumBodyStencil(body, *m, stage.value, stage.option, sums);
    }
    return FAULT_NONE;
}
