-- A replica drops its copy of a graph only if the graph is named here. A database that merely lacks one may have been
-- restored, emptied or replaced. Triggers keep the table, so that it also has the deletions of older replicas.

CREATE TABLE triloop_deleted_graphs (
    id text COLLATE "C" PRIMARY KEY
);

CREATE FUNCTION triloop_record_deletion() RETURNS trigger LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF TG_OP = 'DELETE' THEN
        INSERT INTO triloop_deleted_graphs VALUES (OLD.id) ON CONFLICT DO NOTHING;
    ELSE
        DELETE FROM triloop_deleted_graphs WHERE id = NEW.id;
    END IF;
    RETURN NULL;
END
$$;

CREATE TRIGGER triloop_record_deletion AFTER INSERT OR DELETE ON triloop_graphs
    FOR EACH ROW EXECUTE FUNCTION triloop_record_deletion();
