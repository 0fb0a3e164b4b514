package windstrip.leshan;

import org.eclipse.leshan.core.request.BootstrapDeleteRequest;
import org.eclipse.leshan.core.request.BootstrapDiscoverRequest;
import org.eclipse.leshan.core.request.BootstrapDownlinkRequest;
import org.eclipse.leshan.core.request.BootstrapRequest;
import org.eclipse.leshan.core.request.BootstrapWriteRequest;
import org.eclipse.leshan.core.request.Identity;
import org.eclipse.leshan.core.response.LwM2mResponse;
import org.eclipse.leshan.server.bootstrap.BootstrapFailureCause;
import org.eclipse.leshan.server.bootstrap.BootstrapSession;
import org.eclipse.leshan.server.bootstrap.BootstrapSessionListener;

/** Each step of a bootstrap session as a BSSESSION event, under the demo's name for that step. */
record BootstrapEvents(EventStream events) implements BootstrapSessionListener {
    @Override
    public void sessionInitiated(BootstrapRequest request, Identity client) {
        publish("new session", request.getEndpointName(), client);
    }

    @Override
    public void unAuthorized(BootstrapRequest request, Identity client) {
        publish("unauthorized", request.getEndpointName(), client);
    }

    @Override
    public void authorized(BootstrapSession session) {
        publish("authorized", session.getEndpoint(), session.getIdentity());
    }

    @Override
    public void noConfig(BootstrapSession session) {
        publish("no config", session.getEndpoint(), "Nothing is set up for this endpoint");
    }

    @Override
    public void sendRequest(BootstrapSession session, BootstrapDownlinkRequest<? extends LwM2mResponse> request) {
        String step = "send request";
        if (request instanceof BootstrapDiscoverRequest) step = "send discover";
        if (request instanceof BootstrapDeleteRequest) step = "send delete";
        if (request instanceof BootstrapWriteRequest) step = "send write";
        publish(step, session.getEndpoint(), describe(request));
    }

    @Override
    public void onResponseSuccess(BootstrapSession session,
            BootstrapDownlinkRequest<? extends LwM2mResponse> request, LwM2mResponse response) {
        publish("receive success response", session.getEndpoint(), describe(request) + ": " + response);
    }

    @Override
    public void onResponseError(BootstrapSession session,
            BootstrapDownlinkRequest<? extends LwM2mResponse> request, LwM2mResponse response) {
        publish("receive error response", session.getEndpoint(), describe(request) + ": " + response);
    }

    @Override
    public void onRequestFailure(
            BootstrapSession session, BootstrapDownlinkRequest<? extends LwM2mResponse> request, Throwable cause) {
        publish("request failure", session.getEndpoint(), describe(request) + ": " + cause);
    }

    @Override
    public void end(BootstrapSession session) {
        publish("finished", session.getEndpoint(), "The client accepted Bootstrap-Finish");
    }

    @Override
    public void failed(BootstrapSession session, BootstrapFailureCause cause) {
        publish("failed", session.getEndpoint(), cause);
    }

    /** Leaves out the payload, which holds keys. */
    private static String describe(BootstrapDownlinkRequest<?> request) {
        String name = request.getClass().getSimpleName();
        return request.getPath() == null ? name : name + " " + request.getPath();
    }

    private void publish(String step, String endpoint, Object message) {
        events.publish("BSSESSION", endpoint, Json.object()
                .put("name", step)
                .put("endpoint", endpoint)
                .put("time", System.currentTimeMillis())
                .put("message", message.toString()));
    }
}
