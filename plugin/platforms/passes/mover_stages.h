// What each stage does to a mover. The including file defines Stage and Pass as Pass.h does, and on
// the handle Body, parkedMomentum and parkMomentum.

MATH int runBodyStage(Body body, Motion* m, bool isSolute, Pass pass, Stage stage, Sums* sums) {
    Noise noise = {pass.key0, pass.key1, (unsigned int)stage.option};
    Uniform ratio = isSolute ? pass.ratio : 0;
    switch (stage.kind) {
    case STAGE_READ:
    case STAGE_RESUME:
        readPose(body, m);
        if (stage.kind == STAGE_READ) {
            readMomenta(body, m);
        } else {
            EACH_MOMENTUM(k) { m->q[k] = parkedMomentum(body, k); }
        }
        break;
    case STAGE_PLACE:
        writePositions(body, m);
        break;
    case STAGE_PARK:
        EACH_MOMENTUM(k) { parkMomentum(body, k, m->q[k]); }
        break;
    case STAGE_WRITE:
        writeVelocities(body, m);
        break;
    case STAGE_GATHER:
        gatherMover(body, m, stage.option, ratio > 0);
        break;
    case STAGE_KICK:
    case STAGE_CONSTRAINED_KICK:
        kickMover(body, m, stage.option, stage.value);
        break;
    case STAGE_DRIFT:
        return driftMover(body, m, stage.value, stage.option);
    case STAGE_DAMP:
        dampMover(body, m, stage.value);
        break;
    case STAGE_SCALE: // one factor serves all motion
        dampMover(body, m, pass.scaleTranslation);
        break;
    case STAGE_NOISE:
        addNoise(body, m, noise, stage.value);
        break;
    case STAGE_REMOVE_MOMENTUM:
        removeVelocity(body, m, stage.value * pass.momentumX, stage.value * pass.momentumY,
                       stage.value * pass.momentumZ);
        break;
    case STAGE_SUM:
        sumMover(body, m, stage.value, ratio, stage.option ? pass.limit : 0, sums);
        break;
    }
    return FAULT_NONE;
}
