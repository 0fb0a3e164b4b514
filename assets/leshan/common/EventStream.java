package windstrip.leshan;

import com.fasterxml.jackson.databind.JsonNode;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.charset.StandardCharsets;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;

/** /api/event: server-sent events, for all clients or for ?ep=. */
final class EventStream implements Web.Route {
    private static final int HEARTBEAT_SECONDS = 10;
    private static final int MAX_BACKLOG = 100_000;

    private final Map<BlockingQueue<String>, Optional<String>> endpointByListener = new ConcurrentHashMap<>();

    /** Never blocks Leshan's threads: a listener that falls too far behind is disconnected. */
    void publish(String event, String endpoint, JsonNode data) {
        String frame = "event: " + event + "\r\ndata: " + data + "\r\n\r\n";
        endpointByListener.forEach((backlog, wanted) -> {
            if (wanted.map(name -> name.equals(endpoint)).orElse(true) && !backlog.offer(frame)) {
                endpointByListener.remove(backlog);
            }
        });
    }

    @Override
    public void serve(Call call) throws InterruptedException {
        var backlog = new LinkedBlockingQueue<String>(MAX_BACKLOG);
        endpointByListener.put(backlog, call.parameter("ep"));
        try {
            call.exchange().getResponseHeaders().set("Content-Type", "text/event-stream; charset=utf-8");
            call.exchange().sendResponseHeaders(200, 0);
            OutputStream body = call.exchange().getResponseBody();
            while (endpointByListener.containsKey(backlog)) {
                body.flush();
                String frame = backlog.poll(HEARTBEAT_SECONDS, TimeUnit.SECONDS);
                body.write(Objects.requireNonNullElse(frame, "\r\n").getBytes(StandardCharsets.UTF_8));
            }
        } catch (IOException listenerLeft) {
            // The usual way for a stream to end.
        } finally {
            endpointByListener.remove(backlog);
        }
    }
}
