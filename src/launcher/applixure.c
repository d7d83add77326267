// applixure.exe: starts the command on VS Code's Node, as `applixure.launch` beside it says. No batch file can do
// that, as cmd reads the arguments first. Code.exe is no console program, so its outputs go through pipes.
// After a change, run `npm run build:launcher` and commit the result.
#include <stdio.h>
#include <stdlib.h>
#include <wchar.h>
#include <windows.h>

// The longest path, command line and variable that Windows takes.
#define MAX_TEXT 32768
#define NEEDS_USER 3
// After a second Ctrl-C, the command gets this long to say where it stopped.
#define LAST_WORDS_MS 3000

// Tells this program from one of the same name that is not ours.
__attribute__((used)) static const char SIGNATURE[] = "Written by the VS Code extension aas-tools.applixure-auth";

// What Node reads at its start. The user set these for their own programs.
static const wchar_t *NODE_SETTINGS[] = {
    L"NODE_OPTIONS", L"NODE_PATH", L"NODE_DEBUG", L"NODE_DEBUG_NATIVE", L"NODE_USE_ENV_PROXY", L"NODE_ICU_DATA",
    L"NODE_V8_COVERAGE", L"NODE_COMPILE_CACHE", L"NODE_CHANNEL_FD", L"NODE_UNIQUE_ID", L"NODE_PENDING_DEPRECATION",
    L"NODE_REDIRECT_WARNINGS", L"OPENSSL_CONF", L"FORCE_COLOR", L"ELECTRON_ENABLE_LOGGING", NULL};
// These stay when the command has a key, as it then makes its own connections.
static const wchar_t *CERTIFICATE_SETTINGS[] = {L"NODE_EXTRA_CA_CERTS", L"NODE_USE_SYSTEM_CA", NULL};

typedef struct {
  HANDLE from, to;
  // A write failed, and not because the reader had had enough.
  BOOL hasLostOutput;
} Relay;

static HANDLE interruption;

static BOOL isConsole(HANDLE output) {
  DWORD mode;
  return GetConsoleMode(output, &mode);
}

// A console gets characters, so that its code page does not matter. Anything else gets the bytes.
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

// How many bytes at the end begin a character that is not whole yet.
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
  // The command then finds its own pipe closed.
  CloseHandle(relay->from);
  return 0;
}

// Gives the pipe's end for the command, and in `thread` what passes its bytes on.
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

// The command line after this program's own name, exactly as it came.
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

// Ctrl-C cannot reach Code.exe. So the command connects to this pipe, and takes a byte or its closing for Ctrl-C.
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
  // One pipe for both keeps their order on the screen.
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
  // In a group of its own, a Node that is a console program does not get Ctrl-C a second time.
  if (!CreateProcessW(program, commandLine, NULL, NULL, TRUE, CREATE_NEW_PROCESS_GROUP, NULL, NULL, &startup, &command))
    fail(program, L"could not be started. If VS Code is being updated, try again afterwards.", NEEDS_USER);
  CloseHandle(startup.hStdOutput);
  if (!sharesPipe) CloseHandle(startup.hStdError);

  HANDLE endOrInterruption[] = {command.hProcess, interruption};
  BOOL isInterrupted = WaitForMultipleObjects(2, endOrInterruption, FALSE, INFINITE) != WAIT_OBJECT_0;
  // After the first Ctrl-C, a batch waits for its requests under way. The write fails if the command has not connected yet.
  DWORD written;
  if (isInterrupted && WriteFile(lifeline, "!", 1, &written, NULL))
    WaitForMultipleObjects(2, endOrInterruption, FALSE, INFINITE);
  CloseHandle(lifeline);
  if (WaitForSingleObject(command.hProcess, LAST_WORDS_MS) == WAIT_TIMEOUT) {
    TerminateProcess(command.hProcess, STATUS_CONTROL_C_EXIT);
    return STATUS_CONTROL_C_EXIT;
  }
  // A further Ctrl-C ends this program, should a reader never take the rest.
  SetConsoleCtrlHandler(onControlKey, FALSE);
  WaitForMultipleObjects(sharesPipe ? 1 : 2, threads, TRUE, INFINITE);
  if (out.hasLostOutput)
    fail(L"The output", L"could not be written. Check the disk. A write may have been carried out all the same.", 1);
  DWORD exitCode;
  GetExitCodeProcess(command.hProcess, &exitCode);
  return exitCode;
}
