#include "bmsd/ctl/commands.h"
#include "bmsd/io/control_client.h"

#include <signal.h>
#include <unistd.h>

static json_t *ask_socket(const struct invocation *invocation, json_t *request,
                          struct problem *problem)
{
    return client_ask(invocation->socket, request, problem);
}

static void sleep_ms(const struct invocation *invocation, int duration_ms)
{
    usleep((useconds_t)duration_ms * 1000);
}

int main(int count, char **arguments)
{
    signal(SIGPIPE, SIG_IGN);
    return run_arguments(count, arguments, (struct transport){ask_socket, sleep_ms, NULL});
}
