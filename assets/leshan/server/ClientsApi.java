package windstrip.leshan;

import com.fasterxml.jackson.databind.JsonNode;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.function.Predicate;
import org.eclipse.leshan.core.link.attributes.InvalidAttributeException;
import org.eclipse.leshan.core.link.lwm2m.attributes.DefaultLwM2mAttributeParser;
import org.eclipse.leshan.core.link.lwm2m.attributes.LwM2mAttributeSet;
import org.eclipse.leshan.core.node.LwM2mNode;
import org.eclipse.leshan.core.node.LwM2mObjectInstance;
import org.eclipse.leshan.core.node.LwM2mPath;
import org.eclipse.leshan.core.node.LwM2mSingleResource;
import org.eclipse.leshan.core.node.codec.CodecException;
import org.eclipse.leshan.core.observation.CompositeObservation;
import org.eclipse.leshan.core.observation.Observation;
import org.eclipse.leshan.core.observation.SingleObservation;
import org.eclipse.leshan.core.request.CancelCompositeObservationRequest;
import org.eclipse.leshan.core.request.CancelObservationRequest;
import org.eclipse.leshan.core.request.ContentFormat;
import org.eclipse.leshan.core.request.CreateRequest;
import org.eclipse.leshan.core.request.DeleteRequest;
import org.eclipse.leshan.core.request.DiscoverRequest;
import org.eclipse.leshan.core.request.DownlinkDeviceManagementRequest;
import org.eclipse.leshan.core.request.ExecuteRequest;
import org.eclipse.leshan.core.request.ObserveCompositeRequest;
import org.eclipse.leshan.core.request.ObserveRequest;
import org.eclipse.leshan.core.request.ReadCompositeRequest;
import org.eclipse.leshan.core.request.ReadRequest;
import org.eclipse.leshan.core.request.WriteAttributesRequest;
import org.eclipse.leshan.core.request.WriteCompositeRequest;
import org.eclipse.leshan.core.request.WriteRequest;
import org.eclipse.leshan.core.request.exception.InvalidRequestException;
import org.eclipse.leshan.server.LeshanServer;
import org.eclipse.leshan.server.observation.ObservationService;
import org.eclipse.leshan.server.registration.Registration;

/** /api/clients: the registrations, and every LwM2M operation on one of them. */
record ClientsApi(LeshanServer server, Requests requests) implements Web.Route {
    private static final Set<String> ACTIONS = Set.of("discover", "attributes", "observe");

    static Registration registrationOf(LeshanServer server, String endpoint) {
        Registration client = server.getRegistrationService().getByEndpoint(endpoint);
        if (client == null) throw new HttpFailure(400, "No registered client with id '" + endpoint + "'");
        return client;
    }

    @Override
    public void serve(Call call) throws Exception {
        if (call.is("GET")) {
            call.answer(Json.array(() -> server.getRegistrationService().getAllRegistrations(), this::describe));
            return;
        }
        if (call.path().isEmpty()) throw call.noSuchRoute();
        Registration client = registrationOf(server, call.path().get(0));
        if (call.is("GET", client.getEndpoint())) {
            call.answer(describe(client));
            return;
        }
        try {
            operate(call, client);
        } catch (InvalidRequestException | InvalidAttributeException | CodecException invalid) {
            throw new HttpFailure(400, "Invalid request: " + invalid.getMessage());
        }
    }

    private JsonNode describe(Registration client) {
        return MessageJson.registration(client, server.getPresenceService());
    }

    private void operate(Call call, Registration client) throws Exception {
        var segments = new ArrayList<>(call.path().subList(1, call.path().size()));
        if (segments.isEmpty()) throw call.noSuchRoute();
        String operation = call.method();
        int last = segments.size() - 1;
        if (ACTIONS.contains(segments.get(last))) operation += " " + segments.remove(last);
        String path = "/" + String.join("/", segments);
        boolean composite = path.equals("/composite");

        if (operation.equals("DELETE observe")) {
            cancel(call, client, composite ? observationOf(paths(call)) : observationOf(path));
        } else {
            requests.send(call, client, composite ? compositeRequest(call, operation) : request(call, operation, path));
        }
    }

    private static DownlinkDeviceManagementRequest<?> request(Call call, String operation, String path)
            throws IOException, InvalidAttributeException {
        ContentFormat format = format(call, "format");
        return switch (operation) {
            case "GET" -> new ReadRequest(format, path);
            case "GET discover" -> new DiscoverRequest(path);
            case "PUT" -> new WriteRequest(writeMode(call), format, path, node(call, path));
            case "PUT attributes" -> new WriteAttributesRequest(
                    path, new LwM2mAttributeSet(new DefaultLwM2mAttributeParser().parseUriQuery(call.query())));
            case "POST" -> new LwM2mPath(path).isResource() ? execute(call, path) : create(call, format, path);
            case "POST observe" -> new ObserveRequest(format, path);
            case "DELETE" -> new DeleteRequest(path);
            default -> throw call.noSuchRoute();
        };
    }

    private static DownlinkDeviceManagementRequest<?> compositeRequest(Call call, String operation)
            throws IOException {
        ContentFormat pathFormat = format(call, "pathformat");
        ContentFormat nodeFormat = format(call, "nodeformat");
        return switch (operation) {
            case "GET" -> new ReadCompositeRequest(pathFormat, nodeFormat, paths(call));
            case "PUT" -> new WriteCompositeRequest(nodeFormat, NodeJson.readByPath(call.jsonBody()), null);
            case "POST observe" -> new ObserveCompositeRequest(
                    pathFormat, nodeFormat, paths(call).toArray(String[]::new));
            default -> throw call.noSuchRoute();
        };
    }

    private static ExecuteRequest execute(Call call, String path) throws IOException {
        String arguments = call.textBody();
        return new ExecuteRequest(path, arguments.isEmpty() ? null : arguments);
    }

    private static CreateRequest create(Call call, ContentFormat format, String path) throws IOException {
        if (!(node(call, path) instanceof LwM2mObjectInstance instance)) {
            throw new IllegalArgumentException("Create takes an object instance");
        }
        return instance.getId() == LwM2mObjectInstance.UNDEFINED
                ? new CreateRequest(format, path, instance.getResources().values())
                : new CreateRequest(format, path, instance);
    }

    /** With ?active the client is told; without, Leshan forgets and resets the next notification. */
    private void cancel(Call call, Registration client, Predicate<Observation> wanted) throws Exception {
        ObservationService service = server.getObservationService();
        List<Observation> observations = service.getObservations(client).stream().filter(wanted).toList();
        Runnable forget = () -> observations.forEach(service::cancelObservation);
        if (call.parameter("active").isEmpty()) {
            forget.run();
            call.answer(200);
            return;
        }
        if (observations.isEmpty()) throw new HttpFailure(404, "No such observation");
        requests.send(call, client, observations.get(0) instanceof SingleObservation single
                ? new CancelObservationRequest(single)
                : new CancelCompositeObservationRequest((CompositeObservation) observations.get(0)), forget);
    }

    private static Predicate<Observation> observationOf(String path) {
        var wanted = new LwM2mPath(path);
        return observation -> observation instanceof SingleObservation single && single.getPath().equals(wanted);
    }

    private static Predicate<Observation> observationOf(List<String> paths) {
        List<LwM2mPath> wanted = LwM2mPath.getLwM2mPathList(paths);
        return observation -> observation instanceof CompositeObservation many && many.getPaths().equals(wanted);
    }

    private static LwM2mNode node(Call call, String path) throws IOException {
        if (!call.hasTextBody()) return NodeJson.read(call.jsonBody());
        int id = Integer.parseInt(path.substring(path.lastIndexOf('/') + 1));
        return LwM2mSingleResource.newStringResource(id, call.textBody());
    }

    private static WriteRequest.Mode writeMode(Call call) {
        boolean replace = call.parameter("replace").map(Boolean::parseBoolean).orElse(true);
        return replace ? WriteRequest.Mode.REPLACE : WriteRequest.Mode.UPDATE;
    }

    private static List<String> paths(Call call) {
        return List.of(call.parameter("paths").orElseThrow(() -> new HttpFailure(400, "Missing paths")).split(","));
    }

    private static ContentFormat format(Call call, String parameter) {
        return call.parameter(parameter).map(name -> {
            ContentFormat format = ContentFormat.fromName(name.toUpperCase(Locale.ROOT));
            if (format == null) throw new HttpFailure(400, "Unknown format " + name);
            return format;
        }).orElse(null);
    }
}
