// applixure.exe starts the command on VS Code's Node, using the paths in the `applixure.launch` file next to it. A batch
// file cannot do this, because cmd interprets the arguments first. Code.exe is not a console program, so its output is
// passed on through pipes.
// After a change, run `npm run build:launcher` and commit the result.
#include <stdio.h>
#include <stdlib.h>
#include <wchar.h>
#include <windows.h>

// The maximum length of a path, a command line or an environment variable on Windows.
#define MAX_TEXT 32768
#define NEEDS_USER 3
// After a second Ctrl-C, the command has this long to report where it stopped.
#define LAST_WORDS_MS 3000

// This text distinguishes our program from another program with the same name.
__attribute__((used)) static const char SIGNATURE[] = "Written by the VS Code extension aas-tools.applixure-auth";

// Node reads these variables at startup. They are cleared, because the user set them for their own programs.
static const wchar_t *NODE_SETTINGS[] = {
    L"NODE_OPTIONS", L"NODE_PATH", L"NODE_DEBUG", L"NODE_DEBUG_NATIVE", L"NODE_USE_ENV_PROXY", L"NODE_ICU_DATA",
    L"NODE_V8_COVERAGE", L"NODE_COMPILE_CACHE", L"NODE_CHANNEL_FD", L"NODE_UNIQUE_ID", L"NODE_PENDING_DEPRECATION",
    L"NODE_REDIRECT_WARNINGS", L"OPENSSL_CONF", L"FORCE_COLOR", L"ELECTRON_ENABLE_LOGGING", NULL};
// These variables are kept when the command has an API key, because it then makes its own connections.
static const wchar_t *CERTIFICATE_SETTINGS[] = {L"NODE_EXTRA_CA_CERTS", L"NODE_USE_SYSTEM_CA", NULL};

typedef struct {
  HANDLE from, to;
  // True if a write failed for any reason other than the reader closing the pipe.
  BOOL hasLostOutput;
} Relay;

static HANDLE interruption;

static BOOL isConsole(HANDLE output) {
  DWORD mode;
  return GetConsoleMode(output, &mode);
}

// Writes characters to a console, so that its code page does not matter. Any other output gets the bytes unchanged.
static BOOL writeUtf8(HANDLE output, const char *bytes, int count) {
  DWORD written;
  if (!count) return TRUE;
  if (!isConsole(output)) return WriteFile(output, bytes, count, &written, NULL) && written == (DWORD)count;
  wchar_t text[MAX_TEXT];
  int length = MultiByteToWideChar(CP_UTF8, 0, bytes, count, text, MAX_TEXT);
  return WriteConsoleW(output, text, length, &written, NULL);
}

static void fail(const wchar_t *subject, const wchar_t *problem, int exitCode) {
  static wchar_t text[MAX_TEXT];
  static char bytes[MAX_TEXT];
  _snwprintf(text, MAX_TEXT - 1, L"applixure: %ls %ls\n", subject, problem);
  int count = WideCharToMultiByte(CP_UTF8, 0, text, wcslen(text), bytes, MAX_TEXT, NULL, NULL);
  writeUtf8(GetStdHandle(STD_ERROR_HANDLE), bytes, count);
  exit(exitCode);
}

static void failAsGone(const wchar_t *path) {
  fail(path, L"is gone. Start VS Code with Applixure Account installed, and open a folder in which you ran "
             L"Use in Terminal. Or delete this command.", NEEDS_USER);
}

// Returns the number of bytes at the end that belong to an incomplete UTF-8 character.
static int unfinishedBytes(const unsigned char *bytes, int count) {
  for (int back = 1; back <= 3 && back <= count; back++) {
    unsigned char byte = bytes[count - back];
    if (byte < 0x80) return 0;
    if (byte < 0xC0) continue;
    int length = byte >= 0xF0 ? 4 : byte >= 0xE0 ? 3 : 2;
    return length > back ? back : 0;
  }
  return 0;
}

static DWORD WINAPI runRelay(void *argument) {
  Relay *relay = argument;
  char bytes[MAX_TEXT];
  int held = 0;
  DWORD count;
  while (ReadFile(relay->from, bytes + held, sizeof bytes - held, &count, NULL)) {
    count += held;
    held = isConsole(relay->to) ? unfinishedBytes((unsigned char *)bytes, count) : 0;
    if (!writeUtf8(relay->to, bytes, count - held)) {
      DWORD error = GetLastError();
      relay->hasLostOutput = error != ERROR_NO_DATA && error != ERROR_BROKEN_PIPE && error != ERROR_PIPE_NOT_CONNECTED;
      break;
    }
    memmove(bytes, bytes + count - held, held);
  }
  // Closing this end makes the command's next write fail, as it would with a closed pipe.
  CloseHandle(relay->from);
  return 0;
}

// Returns the command's end of a new pipe. `thread` receives the thread that forwards the pipe's bytes.
static HANDLE startRelay(Relay *relay, HANDLE *thread) {
  HANDLE commandsEnd;
  if (!CreatePipe(&relay->from, &commandsEnd, NULL, MAX_TEXT)) fail(L"A pipe", L"could not be made.", 1);
  SetHandleInformation(commandsEnd, HANDLE_FLAG_INHERIT, HANDLE_FLAG_INHERIT);
  *thread = CreateThread(NULL, 0, runRelay, relay, 0, NULL);
  return commandsEnd;
}

static wchar_t *readLaunchFile(void) {
  static wchar_t path[MAX_TEXT], text[MAX_TEXT];
  static char bytes[MAX_TEXT];
  GetModuleFileNameW(NULL, path, MAX_TEXT - 20);
  wcscpy(wcsrchr(path, L'\\'), L"\\applixure.launch");
  // The extension can replace the file while it is being read.
  HANDLE file = CreateFileW(path, GENERIC_READ, FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE, NULL, OPEN_EXISTING, 0, NULL);
  DWORD count;
  if (!ReadFile(file, bytes, MAX_TEXT - 1, &count, NULL)) failAsGone(path);
  CloseHandle(file);
  MultiByteToWideChar(CP_UTF8, 0, bytes, count, text, MAX_TEXT - 1);
  // Notepad can add a byte order mark.
  return text[0] == 0xFEFF ? text + 1 : text;
}

static const wchar_t *existingPath(const wchar_t *path) {
  if (!path) failAsGone(L"A line of applixure.launch");
  if (GetFileAttributesW(path) == INVALID_FILE_ATTRIBUTES) failAsGone(path);
  return path;
}

static void clearVariables(const wchar_t **names) {
  for (; *names; names++) SetEnvironmentVariableW(*names, NULL);
}

// Returns the rest of the command line after this program's own name, unchanged.
static const wchar_t *arguments(void) {
  const wchar_t *at = GetCommandLineW();
  for (BOOL isQuoted = FALSE; *at && (isQuoted || (*at != L' ' && *at != L'\t')); at++) {
    if (*at == L'"') isQuoted = !isQuoted;
  }
  return at;
}

static BOOL WINAPI onControlKey(DWORD kind) {
  (void)kind;
  return SetEvent(interruption);
}

// Ctrl-C cannot reach Code.exe. The command therefore connects to this pipe, and treats a byte or its closing as Ctrl-C.
static HANDLE openLifeline(void) {
  wchar_t name[100];
  _snwprintf(name, 99, L"\\\\.\\pipe\\applixure-launcher-%lu-%lu", GetCurrentProcessId(), GetTickCount());
  HANDLE pipe = CreateNamedPipeW(name, PIPE_ACCESS_DUPLEX | FILE_FLAG_FIRST_PIPE_INSTANCE, 0, 1, 16, 0, 0, NULL);
  SetEnvironmentVariableW(L"APPLIXURE_LAUNCHER_PIPE", pipe == INVALID_HANDLE_VALUE ? NULL : name);
  return pipe;
}

int wmain(void) {
  const wchar_t *program = existingPath(wcstok(readLaunchFile(), L"\r\n"));
  const wchar_t *script = existingPath(wcstok(NULL, L"\r\n"));
  clearVariables(NODE_SETTINGS);
  if (!_wgetenv(L"APPLIXURE_CLI_KEY_ID") && !_wgetenv(L"APPLIXURE_CLI_KEYS")) clearVariables(CERTIFICATE_SETTINGS);
  for (wchar_t *line; (line = wcstok(NULL, L"\r\n"));) {
    wchar_t *equals = wcschr(line, L'=');
    if (!equals) continue;
    *equals = 0;
    SetEnvironmentVariableW(line, equals + 1);
  }

  Relay out = {.to = GetStdHandle(STD_OUTPUT_HANDLE)}, err = {.to = GetStdHandle(STD_ERROR_HANDLE)};
  wchar_t terminals[] = {isConsole(out.to) ? L'1' : L'-', isConsole(err.to) ? L'2' : L'-', 0};
  SetEnvironmentVariableW(L"APPLIXURE_LAUNCHER_TERMINALS", terminals);
  // Sharing one pipe keeps standard output and standard error in order on the screen.
  BOOL sharesPipe = isConsole(out.to) && isConsole(err.to);
  HANDLE threads[2];
  STARTUPINFOW startup = {.cb = sizeof startup, .dwFlags = STARTF_USESTDHANDLES | STARTF_FORCEOFFFEEDBACK};
  startup.hStdInput = GetStdHandle(STD_INPUT_HANDLE);
  SetHandleInformation(startup.hStdInput, HANDLE_FLAG_INHERIT, HANDLE_FLAG_INHERIT);
  startup.hStdOutput = startRelay(&out, &threads[0]);
  startup.hStdError = sharesPipe ? startup.hStdOutput : startRelay(&err, &threads[1]);

  HANDLE lifeline = openLifeline();
  interruption = CreateEventW(NULL, FALSE, FALSE, NULL);
  SetConsoleCtrlHandler(onControlKey, TRUE);
  static wchar_t commandLine[3 * MAX_TEXT];
  _snwprintf(commandLine, 3 * MAX_TEXT - 1, L"\"%ls\" \"%ls\"%ls", program, script, arguments());
  PROCESS_INFORMATION command;
  // A separate process group prevents a Node that is a console program from also receiving Ctrl-C directly.
  if (!CreateProcessW(program, commandLine, NULL, NULL, TRUE, CREATE_NEW_PROCESS_GROUP, NULL, NULL, &startup, &command))
    fail(program, L"could not be started. If VS Code is being updated, try again afterwards.", NEEDS_USER);
  CloseHandle(startup.hStdOutput);
  if (!sharesPipe) CloseHandle(startup.hStdError);

  HANDLE endOrInterruption[] = {command.hProcess, interruption};
  BOOL isInterrupted = WaitForMultipleObjects(2, endOrInterruption, FALSE, INFINITE) != WAIT_OBJECT_0;
  // After the first Ctrl-C, a batch waits for its pending requests. This write fails if the command has not connected yet.
  DWORD written;
  if (isInterrupted && WriteFile(lifeline, "!", 1, &written, NULL))
    WaitForMultipleObjects(2, endOrInterruption, FALSE, INFINITE);
  CloseHandle(lifeline);
  if (WaitForSingleObject(command.hProcess, LAST_WORDS_MS) == WAIT_TIMEOUT) {
    TerminateProcess(command.hProcess, STATUS_CONTROL_C_EXIT);
    return STATUS_CONTROL_C_EXIT;
  }
  // Another Ctrl-C now ends this program, in case a reader never accepts the remaining output.
  SetConsoleCtrlHandler(onControlKey, FALSE);
  WaitForMultipleObjects(sharesPipe ? 1 : 2, threads, TRUE, INFINITE);
  if (out.hasLostOutput)
    fail(L"The output", L"could not be written. Check the disk. A write may have been carried out all the same.", 1);
  DWORD exitCode;
  GetExitCodeProcess(command.hProcess, &exitCode);
  return exitCode;
}
