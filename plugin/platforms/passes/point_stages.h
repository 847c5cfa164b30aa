// What each stage does to a point. The including file defines Stage and Pass as Pass.h does.

#define PHASE(kind, phase) ((kind) * PHASES + (phase))

MATH void runPointPhase(Point point, bool isSolute, Pass pass, Stage stage, int phase, Sums* sums) {
    Uniform value = stage.value;
    Noise noise = {pass.key0, pass.key1, (unsigned int)stage.option};
    switch (PHASE(stage.kind, phase)) {
    case PHASE(STAGE_GATHER, 0):
        gatherPoint(point, stage.option);
        break;
    case PHASE(STAGE_KICK, 0):
        kickPoint(point, stage.option, value);
        break;
    case PHASE(STAGE_CONSTRAINED_KICK, 0):
        beginConstrainedKick(point, stage.option, value);
        break;
    case PHASE(STAGE_CONSTRAINED_KICK, 1):
        endConstrainedKick(point, stage.option, value);
        break;
    case PHASE(STAGE_LOOK_BACK, 0):
        beginStepBack(point, stage.option, value, 0);
        break;
    case PHASE(STAGE_LOOK_BACK, 1):
        endLookBack(point, stage.option, value);
        break;
    case PHASE(STAGE_AT_REST, 0):
        beginRest(point, stage.option, value);
        break;
    case PHASE(STAGE_AT_REST, 1):
        endRest(point, stage.option, value);
        break;
    case PHASE(STAGE_DRIFT, 0):
        beginDrift(point, value);
        break;
    case PHASE(STAGE_DRIFT, 1):
        endDrift(point, value);
        break;
    case PHASE(STAGE_TRACED_DRIFT, 0):
        beginStepBack(point, SLOW, value, value / 2);
        break;
    case PHASE(STAGE_TRACED_DRIFT, 1):
        beginTrail(point);
        beginDrift(point, value);
        break;
    case PHASE(STAGE_TRACED_DRIFT, 2):
        endTrail(point);
        endDrift(point, value);
        break;
    case PHASE(STAGE_DAMP, 0):
        scalePoint(point, value);
        break;
    case PHASE(STAGE_NOISE, 0):
        addPointNoise(point, noise, value);
        break;
    case PHASE(STAGE_SCALE, 0):
        scalePoint(point, pass.scaleTranslation);
        break;
    case PHASE(STAGE_SUM, 0):
        if (stage.option)
            watchPoint(point, value, pass.limit, sums);
        sumPoint(point, isSolute ? pass.ratio : 0, sums);
        break;
    case PHASE(STAGE_SUM_STENCIL, 0):
        sumPointStencil(point, value, sums);
        break;
    }
}
