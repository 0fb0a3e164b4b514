package windstrip.leshan;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import com.fasterxml.jackson.databind.node.TextNode;
import java.time.Instant;
import java.util.Collection;
import java.util.List;
import org.eclipse.leshan.core.node.TimestampedLwM2mNode;
import org.eclipse.leshan.core.node.TimestampedLwM2mNodes;
import org.eclipse.leshan.core.observation.CompositeObservation;
import org.eclipse.leshan.core.observation.Observation;
import org.eclipse.leshan.core.observation.SingleObservation;
import org.eclipse.leshan.core.request.SendRequest;
import org.eclipse.leshan.core.response.ObserveCompositeResponse;
import org.eclipse.leshan.core.response.ObserveResponse;
import org.eclipse.leshan.server.LeshanServer;
import org.eclipse.leshan.server.observation.ObservationListener;
import org.eclipse.leshan.server.queue.PresenceListener;
import org.eclipse.leshan.server.registration.Registration;
import org.eclipse.leshan.server.registration.RegistrationListener;
import org.eclipse.leshan.server.registration.RegistrationUpdate;
import org.eclipse.leshan.server.send.SendListener;

/**
 * Turns what Leshan hears into the demo's events. Beyond the demo, NOTIFICATION and SEND list every
 * value with its time under "timestamped", and DECODE_ERROR tells of one that Leshan refused.
 */
record ServerEvents(LeshanServer server, EventStream events)
        implements RegistrationListener, PresenceListener, ObservationListener, SendListener {

    void listen() {
        server.getRegistrationService().addListener(this);
        server.getPresenceService().addListener(this);
        server.getObservationService().addListener(this);
        server.getSendService().addListener(this);
    }

    @Override
    public void registered(Registration client, Registration previous, Collection<Observation> observations) {
        events.publish("REGISTRATION", client.getEndpoint(), describe(client));
    }

    @Override
    public void updated(RegistrationUpdate update, Registration client, Registration previous) {
        ObjectNode data = Json.object().set("registration", describe(client));
        events.publish("UPDATED", client.getEndpoint(), data.set("update", MessageJson.update(update)));
    }

    @Override
    public void unregistered(
            Registration client, Collection<Observation> observations, boolean expired, Registration next) {
        events.publish("DEREGISTRATION", client.getEndpoint(), describe(client));
    }

    @Override
    public void onAwake(Registration client) {
        publish("AWAKE", client, Json.object());
    }

    @Override
    public void onSleeping(Registration client) {
        publish("SLEEPING", client, Json.object());
    }

    @Override
    public void onResponse(SingleObservation observation, Registration client, ObserveResponse response) {
        ObjectNode data = Json.object().put("kind", "single").put("res", observation.getPath().toString());
        data.set("val", NodeJson.write(response.getContent()));
        List<TimestampedLwM2mNode> history = response.getTimestampedLwM2mNodes();
        if (history != null) {
            data.set("timestamped", Json.array(history, one -> at(one.getTimestamp(), NodeJson.write(one.getNode()))));
        }
        publish("NOTIFICATION", client, data);
    }

    @Override
    public void onResponse(CompositeObservation observation, Registration client, ObserveCompositeResponse response) {
        ObjectNode data = Json.object().put("kind", "composite");
        data.set("paths", Json.array(observation.getPaths(), path -> new TextNode(path.toString())));
        data.set("val", NodeJson.writeByPath(response.getContent()));
        TimestampedLwM2mNodes history = response.getTimestampedLwM2mNodes();
        if (history != null) data.set("timestamped", timestamped(history));
        publish("NOTIFICATION", client, data);
    }

    @Override
    public void dataReceived(Registration client, TimestampedLwM2mNodes nodes, SendRequest request) {
        ObjectNode data = Json.object().set("val", NodeJson.writeByPath(nodes.getMostRecentNodes()));
        publish("SEND", client, data.set("timestamped", timestamped(nodes)));
    }

    @Override
    public void onError(Observation observation, Registration client, Exception error) {
        onError(client, "Notification refused", error);
    }

    @Override
    public void onError(Registration client, String message, Exception error) {
        String reason = message;
        for (Throwable cause = error; cause != null; cause = cause.getCause()) reason += ": " + cause.getMessage();
        System.err.println(reason);
        publish("DECODE_ERROR", client, Json.object().put("message", reason));
    }

    @Override
    public void newObservation(Observation observation, Registration client) {}

    @Override
    public void cancelled(Observation observation) {}

    private JsonNode describe(Registration client) {
        return MessageJson.registration(client, server.getPresenceService());
    }

    private void publish(String event, Registration client, ObjectNode data) {
        if (client != null) events.publish(event, client.getEndpoint(), data.put("ep", client.getEndpoint()));
    }

    private static JsonNode timestamped(TimestampedLwM2mNodes nodes) {
        return Json.array(nodes.getTimestamps(), time -> at(time, NodeJson.writeByPath(nodes.getNodesAt(time))));
    }

    /** Rounds, since SenML's seconds are a float that often falls just short of the millisecond. */
    private static JsonNode at(Instant time, JsonNode value) {
        Long epochMs = time == null ? null : time.plusNanos(500_000).toEpochMilli();
        return Json.object().put("timestamp", epochMs).set("val", value);
    }
}
