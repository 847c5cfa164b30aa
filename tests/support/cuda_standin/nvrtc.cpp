// A stand-in for libnvrtc: the "PTX" is the source, which the stand-in driver compiles as it loads
// it.
#include <cstring>
#include <string>
using std::string;

extern "C" {
int nvrtcCreateProgram(string** program, const char* source, const char*, int, void*, void*) {
    *program = new string(source);
    return 0;
}
int nvrtcDestroyProgram(string** program) {
    delete *program, *program = nullptr;
    return 0;
}
int nvrtcCompileProgram(string*, int, const char**) { return 0; }
int nvrtcGetPTXSize(string* program, size_t* size) {
    *size = program->size() + 1;
    return 0;
}
int nvrtcGetPTX(string* program, char* text) {
    strcpy(text, program->c_str());
    return 0;
}
int nvrtcGetProgramLogSize(string*, size_t* size) {
    *size = 1;
    return 0;
}
int nvrtcGetProgramLog(string*, char* log) {
    *log = 0;
    return 0;
}
int nvrtcGetNumSupportedArchs(int* count) {
    *count = 1;
    return 0;
}
// No real GPU has this one, so OpenMM's cache can never hand our "PTX" to a real driver.
int nvrtcGetSupportedArchs(int* architectures) {
    *architectures = 1;
    return 0;
}
const char* nvrtcGetErrorString(int) { return "STANDIN_NVRTC_ERROR"; }
}
