package windstrip.leshan;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Consumer;
import org.eclipse.leshan.core.request.DownlinkDeviceManagementRequest;
import org.eclipse.leshan.core.request.SimpleDownlinkRequest;
import org.eclipse.leshan.core.request.exception.ClientSleepingException;
import org.eclipse.leshan.core.request.exception.InvalidResponseException;
import org.eclipse.leshan.core.request.exception.RequestCanceledException;
import org.eclipse.leshan.core.request.exception.RequestRejectedException;
import org.eclipse.leshan.core.response.LwM2mResponse;
import org.eclipse.leshan.server.LeshanServer;
import org.eclipse.leshan.server.queue.PresenceListener;
import org.eclipse.leshan.server.registration.Registration;

/** Sends a request and answers the call. For a sleeping client, keeps the newest until it wakes. */
final class Requests {
    private static final long DEFAULT_TIMEOUT_SECONDS = 5;

    private final LeshanServer server;
    private final EventStream events;
    private final Map<String, Consumer<Registration>> heldByRegistrationId = new ConcurrentHashMap<>();

    Requests(LeshanServer server, EventStream events) {
        this.server = server;
        this.events = events;
    }

    void listen() {
        server.getPresenceService().addListener(new PresenceListener() {
            @Override
            public void onAwake(Registration client) {
                release(client);
            }

            @Override
            public void onSleeping(Registration client) {
                heldByRegistrationId.keySet().removeIf(id -> server.getRegistrationService().getById(id) == null);
            }
        });
    }

    void send(Call call, Registration client, DownlinkDeviceManagementRequest<?> request) throws Exception {
        send(call, client, request, () -> {});
    }

    void send(Call call, Registration client, DownlinkDeviceManagementRequest<?> request, Runnable onSuccess)
            throws Exception {
        long timeoutMs = 1000 * call.parameter("timeout").map(Long::parseLong).orElse(DEFAULT_TIMEOUT_SECONDS);
        try {
            LwM2mResponse response = server.send(client, request, timeoutMs);
            if (response == null) throw new HttpFailure(504, "Request timeout");
            if (response.isSuccess()) onSuccess.run();
            call.answer(MessageJson.response(response));
        } catch (ClientSleepingException asleep) {
            call.answer(hold(client, request, timeoutMs, onSuccess));
        } catch (InvalidResponseException invalid) {
            invalid.printStackTrace();
            throw new HttpFailure(500, "Invalid Response: " + invalid.getMessage());
        } catch (RequestRejectedException rejected) {
            throw new HttpFailure(500, "Request rejected: " + rejected.getMessage());
        } catch (RequestCanceledException cancelled) {
            throw new HttpFailure(500, "Request cancelled: " + cancelled.getMessage());
        }
    }

    /** Returns the ticket that the REQUEST_RESPONSE event repeats. */
    private JsonNode hold(
            Registration client, DownlinkDeviceManagementRequest<?> request, long timeoutMs, Runnable onSuccess) {
        ObjectNode ticket = Json.object()
                .put("ep", client.getEndpoint())
                .put("requestId", UUID.randomUUID().toString())
                .put("delayed", true);
        if (request instanceof SimpleDownlinkRequest<?> simple) ticket.put("path", simple.getPath().toString());
        heldByRegistrationId.put(client.getId(), awake -> server.send(awake, request, timeoutMs, response -> {
            if (response.isSuccess()) onSuccess.run();
            events.publish("REQUEST_RESPONSE", awake.getEndpoint(),
                    ticket.deepCopy().set("response", MessageJson.response(response)));
        }, Exception::printStackTrace));

        // It may have woken since the request was refused.
        Registration latest = server.getRegistrationService().getById(client.getId());
        if (latest != null && server.getPresenceService().isClientAwake(latest)) release(latest);
        return ticket;
    }

    private void release(Registration client) {
        Consumer<Registration> held = heldByRegistrationId.remove(client.getId());
        try {
            if (held != null) held.accept(client);
        } catch (RuntimeException unsendable) {
            unsendable.printStackTrace();
        }
    }
}
