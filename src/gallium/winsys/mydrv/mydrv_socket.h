/* SPDX-License-Identifier: MIT */

/* Whole messages over a Unix stream socket. Interruptions and short counts are
 * retried, and a closed peer is an error, never a signal. All functions return
 * a negative errno on failure.
 */
#pragma once

#include <stddef.h>

/* Returns the connected descriptor. */
int mydrv_socket_connect(const char *path);

int mydrv_socket_send(int socket, const void *head, size_t head_size, const void *body,
                      size_t body_size);
int mydrv_socket_receive(int socket, void *data, size_t size);

/* Returns the descriptor. After -EMFILE the stream is still in step. */
int mydrv_socket_receive_fd(int socket);
